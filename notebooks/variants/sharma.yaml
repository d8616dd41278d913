# Sharma et al.: how fast must vaccination be to stop the spread?
# R0 falls to 1 only at phi = 43.6, about 125 times the paper's rate.
paper: sharma
variants:
  - name: no vaccination
    phi: 0
  - name: as published
  - name: twice as fast
    phi: 0.7
  - name: ten times as fast
    phi: 3.5
  - name: no waning
    nu: 0
  - name: past the threshold
    phi: 50
