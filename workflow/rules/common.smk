from fraggraph.pipeline.setup import Setup

setup = Setup(workflow, config)
paths = setup.paths
ENVIRONMENT = "../envs/fraggraph.yaml"


wildcard_constraints:
    batch="[0-9a-f]{16}",


def job_command(wildcards):
    """A function, since Snakemake would look for wildcards in a plain value's paths."""
    return setup.job


def exported_batches(wildcards):
    checkpoints.ingest.get()
    return [path for batch in setup.batches() for path in (paths.digests(batch), paths.receipt(batch))]


def growing(base):
    """A resource that grows with each retry."""
    return lambda wildcards, attempt: base * attempt


def batch_minutes(seconds_per_compound):
    """Ten minutes are set aside for compiling, which a job does on a kind of processor that is new to the install."""
    return growing(10 + setup.request.config.batch_size * seconds_per_compound // 60)
