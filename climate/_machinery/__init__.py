"""How a job is carried out: folders, locks, checkpoints and workers. It knows no climate."""
