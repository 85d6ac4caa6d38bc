"""How wrong is the observation, and what does that do to the projection?"""
