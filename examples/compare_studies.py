"""Three correlation times beside the theory for white noise, and a histogram of the runs' speeds, in one PDF."""

import matplotlib.pyplot as plt

import rdnoise as rd

noise = "temporal:multiplicative"
studies = [rd.Study("barkley", noise, sigma_max=0.1, correlation_time=time, fast=True) for time in (0.1, 0.5, 2)]
results = [study.run() for study in studies]
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
rd.compare([*results, rd.Theory("barkley", noise).run()]).plot("speeds", ax=left)
right.hist([result.levels[-1].speeds for result in results], label=["0.1", "0.5", "2"])
right.set(xlabel="Ω of a run at σ = 0.1", ylabel="runs")
right.legend(title="correlation time")
figure.savefig("comparison.pdf")
