"""From motors tested at 150 to 220 degrees C to their B10 life at 130 degrees C."""

import pm_lifedist as pml

motors, formula, use = pml.datasets.load("motor_insulation"), "arrhenius(temp)", {"temp": 130}

print(pml.rank(motors, ["Weibull", "LogNormal", "LogLogistic"], formula=formula)[["aic", "status"]])

both = pml.compare(motors, "Weibull", formula=formula, at=use, seed=1)
print("\nThe coefficient of arrhenius(temp) is the activation energy in eV; B10 is in hours.")
columns = ["mle", "mle_lower", "mle_upper", "map", "median", "lower", "upper"]
print(both.table.loc[["shape", "arrhenius(temp)", "B10 at temp=130"], columns].round(2).to_string())

print("\nHours of use for each hour on test:")
print(both.posterior.acceleration_factor(use, {"temp": [150, 170, 190, 220]}).round(1))

for temp, check in both.posterior.check(by="temp").items():
    print(f"{temp} degrees C:", "fits" if check.passed else f"fails on {check.failures}")
