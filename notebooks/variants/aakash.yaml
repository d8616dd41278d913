# Aakash and Gunasundari: partial vaccination (Vp) by full vaccination (Vf).
# The grid holds both cases of Fig. 5, and Vp = 0, the only case with a disease-free state.
paper: aakash
grid:
  Vp: [0, 0.15, 0.3]
  Vf: [0.05, 0.6]
