0 1 1 # weights at age, growth patterns, platoons
4 1 1 0
1 1 1 0
1 1 2015 2024 # blocks
1 1 1 1 1 1
0 # M option
1 1 999 -998 0 0 0 # growth
1 1 1 0 1 # maturity, first age, fecundity, sex change, offsets
0.05 0.6 0.22 -1.5 0.3 3 -1 0 0 0 0 0 0 0 # M
10 25 17 0 0 0 2 0 0 0 0 0 0 0 # L1
35 80 58 0 0 0 2 0 0 0 0 0 0 0 # L2
0.05 0.6 0.2 0 0 0 2 0 0 0 0 0 0 0 # K
0 1 0.09 0 0 0 -1 0 0 0 0 0 0 0 # CV young
0 1 0.09 0 0 0 -1 0 0 0 0 0 0 0 # CV old
-10 10 1e-05 0 0 0 -1 0 0 0 0 0 0 0 # weight a
-10 10 3 0 0 0 -1 0 0 0 0 0 0 0 # weight b
0 80 38 0 0 0 -1 0 0 0 0 0 0 0 # maturity length
-10 10 -0.32716 0 0 0 -1 0 0 0 0 0 0 0 # maturity slope
-10 10 1 0 0 0 -1 0 0 0 0 0 0 0 # eggs
-10 10 0 0 0 0 -1 0 0 0 0 0 0 0 # eggs slope
0.05 0.6 0.25 -1.5 0.3 3 3 0 0 0 0 0 0 0 # M
10 25 17 0 0 0 2 0 0 0 0 0 0 0 # L1
35 80 50 0 0 0 2 0 0 0 0 0 0 0 # L2
0.05 0.6 0.25 0 0 0 2 0 0 0 0 0 0 0 # K
0 1 0.09 0 0 0 -1 0 0 0 0 0 0 0 # CV young
0 1 0.09 0 0 0 -1 0 0 0 0 0 0 0 # CV old
-10 10 1e-05 0 0 0 -1 0 0 0 0 0 0 0 # weight a
-10 10 3 0 0 0 -1 0 0 0 0 0 0 0 # weight b
-10 10 1 0 0 0 -1 0 0 0 0 0 0 0 # cohort growth
-10 10 0.5 0 0 0 -1 0 0 0 0 0 0 0 # female share
0 0 0 0 0 0 0 0 0 0
3 0 0 # stock-recruit curve
5 15 9 0 0 0 1 0 0 0 0 0 0 0 # ln R0
0.2 1 0.75 0.72 0.16 2 -1 0 0 0 0 0 0 0 # steepness
0 2 0.5 0 0 0 -1 0 0 0 0 0 0 0 # sigma
-10 10 0 0 0 0 -1 0 0 0 0 0 0 0 # regime
-10 10 0 0 0 0 -1 0 0 0 0 0 0 0 # autocorrelation
1 1994 2022 2 1 # deviations
-8 3 0 1 1988 1998 2020 2025 0.9 0 -5 5 0
0.3 -2001 3 4 4 # ballpark, F method
2 1 0 0 0 1
-9999 0 0 0 0 0
-10 10 0 0 0 0 -1 0 0 0 0 0 0 0 # ln q
1 2 0 0 # trawl at length
1 0 0 0 # survey at length
0 0 0 0
0 0 0 0
10 60 30 0 0 0 2 0 0 0 0 0 0 0 # trawl middle
1 30 8 0 0 0 2 0 0 0 0 0 0 0 # trawl width
10 60 35 0 0 0 3 0 0 0 0 0 1 2 # retention middle
0.2 10 2 0 0 0 3 0 0 0 0 0 0 0 # retention width
-10 10 999 0 0 0 -1 0 0 0 0 0 0 0 # asymptote
-10 10 0 0 0 0 -1 0 0 0 0 0 0 0 # male offset
-10 10 0 0 0 0 -1 0 0 0 0 0 0 0 # mortality middle
-10 10 0.01 0 0 0 -1 0 0 0 0 0 0 0 # mortality width
-10 10 0.4 0 0 0 -1 0 0 0 0 0 0 0 # mortality
-10 10 0 0 0 0 -1 0 0 0 0 0 0 0 # male offset
10 60 20 0 0 0 2 0 0 0 0 0 0 0 # survey middle
1 30 8 0 0 0 2 0 0 0 0 0 0 0 # survey width
10 60 35 0 0 0 3 # retention from 2015
0 0
4 1 0.8
-9999 0 0
1 1
-9999 0 0 0 0
0
999
