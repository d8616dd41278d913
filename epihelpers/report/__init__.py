"""What a notebook shows and saves: claims, plots, diagrams and sliders."""
