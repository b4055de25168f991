"""A forced-circulation evaporator, run at the least cost an hour.

The model is that of Newell and Lee, Applied Process Control: A Case Study (1989), and the prices
are those of Kariwala, Cao and Janardhanan (2008). The decisions start at the customary operating
point, whose product is too dilute.
"""

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var

HEAT_CAPACITY = 0.07  # kW/K per kg/min, of liquor and of water
LATENT_HEAT_OF_STEAM, LATENT_HEAT_OF_VAPOR = 36.6, 38.5  # kW per kg/min
HEATER_UA = 0.16  # kW/K per kg/min through the tubes
CONDENSER_UA = 6.84  # kW/K


class Liquor(Stream):
    flow = Var("kg/min", lower=0)
    solids = Var("percent", lower=0, upper=100)
    T = Var("degC")


class Vapor(Stream):
    flow = Var("kg/min", lower=0)
    T = Var("degC")


class Evaporator(Unit):
    """With its steam jacket and separator. The circulating liquor only raises the jacket's UA."""

    feed = Inlet(Liquor)
    product = Outlet(Liquor)
    vapor = Outlet(Vapor)
    P = Var("kPa", lower=40, upper=80)
    circulation = Var("kg/min", start=50)
    steam = Var("kg/min", lower=0)
    steam_P = Var("kPa", start=194.7)
    steam_T = Var("degC")
    duty = Var("kW")

    def equations(self):
        feed, product, vapor = self.feed, self.product, self.vapor
        UA = HEATER_UA * (feed.flow + self.circulation)
        preheating = HEAT_CAPACITY * feed.flow * (product.T - feed.T)
        yield "steam temperature", Eq(self.steam_T, 0.1538 * self.steam_P + 90)
        yield "steam", Eq(self.duty, LATENT_HEAT_OF_STEAM * self.steam)
        yield "transfer", Eq(self.duty, UA * (self.steam_T - product.T))
        yield "energy", Eq(self.duty, preheating + LATENT_HEAT_OF_VAPOR * vapor.flow)
        yield "mass", Eq(feed.flow, product.flow + vapor.flow)
        yield "solids", Eq(feed.flow * feed.solids, product.flow * product.solids)
        yield "boiling point", Eq(product.T, 0.5616 * self.P + 0.3126 * product.solids + 48.43)
        yield "dew point", Eq(vapor.T, 0.507 * self.P + 55)


class Condenser(Unit):
    vapor = Inlet(Vapor)
    water = Var("kg/min", start=208)
    water_in = Var("degC")
    water_out = Var("degC")
    duty = Var("kW")

    def equations(self):
        mean_water = (self.water_in + self.water_out) / 2
        warming = self.water_out - self.water_in
        yield "transfer", Eq(self.duty, CONDENSER_UA * (self.vapor.T - mean_water))
        yield "water", Eq(self.duty, HEAT_CAPACITY * self.water * warming)
        yield "condensation", Eq(self.duty, LATENT_HEAT_OF_VAPOR * self.vapor.flow)


def build(feed_solids=5.0, feed_T=40.0, water_T=25.0):
    plant = Flowsheet()
    evaporator = plant.add("evaporator", Evaporator())
    condenser = plant.add("condenser", Condenser(water_in=water_T))
    plant.connect(evaporator.vapor, condenser.vapor)
    feed, product = evaporator.feed, evaporator.product
    feed.solids.fix(feed_solids)
    feed.T.fix(feed_T)
    feed.flow.value = 10

    feed.flow.free(0, 20)
    evaporator.circulation.free(0, 100)
    evaporator.steam_P.free(0, 400)
    condenser.water.free(0, 400)
    plant.constrain(product.solids >= 35.5, name="strength")

    pumping = 1.009 * (product.flow + evaporator.circulation)
    utilities = 600 * evaporator.steam + 0.6 * condenser.water + pumping
    plant.minimize(utilities + 0.2 * feed.flow - 4800 * product.flow)  # $/h
    return plant
