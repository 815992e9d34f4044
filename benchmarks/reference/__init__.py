"""Reference solvers that share no code with blochsweep. Only `supercell` imports it.

| module | method | for |
|---|---|---|
| `scalar` | NGSolve on the periodic part v = exp(-i alpha x) u, with Dirac loads | TE and TM on gratings |
| `conical` | the same for E_z and H_z together | conical waves and point dipoles |
| `expansion` | Rayleigh's plane waves, with no mesh | the same, on shallow smooth surfaces |
| `absorbing` | NGSolve on the whole device, inside absorbing layers | defects |
| `supercell` | blochsweep itself, with the defect repeated every N cells | defects, not independently |

`values.compute` is the one entry. It takes a case as the dict that its TOML file holds.
"""
