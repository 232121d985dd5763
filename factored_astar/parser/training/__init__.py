"""Estimating models from treebanks. Start reading at `train`, which calls the rest in this order.

- `plan`: what the user asked for, checked.
- `corpus`: the treebanks, read and split; `continuing` fits them to a trained model's labels.
- `counting`: the paper's estimators.
- `neural`: the neural estimator, with the sizes and rates of `recipe`, in three steps.
  1. `start`: a new model, or a copy of a trained one.
  2. `examples`: gold sentences as targets for that model's scorers. `distillation` adds more,
     which `teachers` label and `labelled_text` keeps on disk.
  3. `sgd`: fitting, on the batches of `schedule`. The LCFRS parser shares it.
- `dev`: scores on held-out trees, the weight of the projections, and calibration.
"""

__all__: list[str] = []
