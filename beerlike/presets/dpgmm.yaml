model: dpgmm
