1 2 0.45 0.4 # benchmarks, MSY, SPR target, biomass target
0 0 0 0 -2 0 0 0 0 0 1
1 6 1 # forecast
0 0 -2 0 0 0 0
3 0.4 0.1 -1 # control rule
2026 0.93
2028 0.9
-9999 0
3 3 0 1 0 2030 0 0 0 0 1 2
-9999 -1
-9999 -1
-9999 -1
2 # fixed catches
2025 1 1 600
-9999 0 0 0
999
