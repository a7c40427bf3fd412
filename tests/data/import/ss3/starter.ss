# The simulated stock of the two-sex template.
data.ss
control.ss
0 0 1 0 0 0
1 1 # priors on fixed values, soft bounds
1 10 # last phase
0 1 0 -1 -1
0 1e-4
0 # retrospective year
1 1 1 4
1 0 # F report
0 0 -1 3.30
