"""Seeded runs against exact distributions. A right one fails about once in 100,000 seeds."""

import tomllib

import numpy as np
from scipy import stats

import symmosq


def written(text):
    return symmosq.load(tomllib.loads(text))


def has_mean(values, mean):
    """Along the first axis."""
    error = values.std(axis=0) / np.sqrt(len(values))
    return bool(np.all(np.abs(values.mean(axis=0) - mean) <= 4.5 * error + 1e-9))


def has_moments(values, mean, variance):
    return has_mean(values, mean) and has_mean((values - mean) ** 2, variance)


def follows(counts, masses):
    """By Pearson's test, where `masses[k]` is the chance of k. Rare counts are pooled."""
    expected = len(counts) * np.asarray(masses)
    seen = np.bincount(np.rint(counts).astype(int), minlength=len(expected))[: len(expected)]
    common = expected >= 10
    seen, expected = (np.append(x[common], len(counts) - x[common].sum()) for x in (seen, expected))
    misfit = ((seen - expected) ** 2 / np.maximum(expected, 1)).sum()
    return bool(stats.chi2.sf(misfit, max(common.sum(), 1)) > 1e-5)
