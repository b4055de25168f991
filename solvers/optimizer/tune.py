import os
def P(k, d): return float(os.environ.get(k, d))
