"""``hwgen explore``: sweeps a model's build options, and picks among the designs."""
