/* How many CPUs the process can keep busy. */
#ifndef MLSS_BASE_CPUS_H
#define MLSS_BASE_CPUS_H

/* The least of its affinity mask and its control groups' quotas, rounded up. `root` goes before
 * /proc and /sys, and is empty but in tests. */
unsigned usable_cpus(const char *root);

#endif
