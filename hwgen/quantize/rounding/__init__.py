"""Real weights onto a grid: step sizes, GPTQ, bias correction, and joint rounding."""
