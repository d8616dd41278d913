# Okrinya and Timinibife: the birth rate that Table 2 implies, and the share who refuse the vaccine.
# The refusing share is m where the infection dies out (Fig. 1) and endemic_m where it stays (Fig. 2).
paper: okrinya
variants:
  - name: as published
  - name: birth rate of Table 2
    lam: 0.0000433/0.0196
  - name: nobody refuses
    m: 0
    endemic_m: 0
  - name: half refuse
    m: 50%
    endemic_m: 50%
  - name: all refuse
    m: 100%
    endemic_m: 100%
