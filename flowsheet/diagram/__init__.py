"""Draws a plant as a process flow diagram.

The layout follows Sugiyama, Tagawa and Toda (1981): units go into layers, each layer is ordered so
that few streams cross, and heights are chosen so that few bend. Streams turn only in the channels
between layers, and take a place of their own in each layer they pass, so none meets a unit.
"""
