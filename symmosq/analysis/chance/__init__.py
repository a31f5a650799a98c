"""Whether a few individuals found a lasting line, by the multitype branching process."""
