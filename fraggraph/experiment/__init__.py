"""Linking: what a compound's answer gains from the other compounds of its experiment. See docs/linking.md.

A reading's log odds are a sum of named terms. Start at ``link.py``, which takes the steps in order.

- ``features``, ``readings``, ``state``: the experiment as arrays, and what is known of it so far.
- ``evidence/``: a file for each kind of evidence. ``priors``: how common each ion type is.
- ``relations/``: a file for each way in which two features can be one molecule.
- ``coelution`` finds such pairs, ``fitting`` learns their odds, and ``families`` lets them compete, by ``inference``.
- ``outcome``, with ``answers``, ``family_formula``, ``terms`` and ``molecules``: what is decided.
- ``verdicts``, ``notes``: what is reported.
- ``constants.toml``: every tuned number.
"""
