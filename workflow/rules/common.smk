from fraggraph.pipeline.run import Refusal, Run

this_run = Run(config, is_module=IS_MODULE, is_job=not workflow.is_main_process)
result, job = this_run.result, this_run.job


wildcard_constraints:
    batch="[0-9a-f]{16}",


def work(name):
    return result(f".fraggraph/{name}")


REQUEST, PLAN = work(f"requests/{this_run.request}.json"), work("plan.json")


def all_of(step):
    """The outputs of all of a step's batches."""
    return lambda wildcards: [work(f"{step}/{batch}") for batch in this_run.batches(step)]


def needed(step, by):
    """The outputs of one step that a batch of the next step reads."""
    return lambda wildcards: [work(f"{step}/{batch}") for batch in this_run.batches(by).get(wildcards.batch, [])]


def slots(wildcards):
    """How many jobs may run at a time."""
    try:
        cores = workflow.cores
    except WorkflowError:
        cores = None
    return min(limit for limit in (cores, workflow.nodes, 10_000) if limit is not None)


def growing(base):
    """A resource that grows with each retry."""
    return lambda wildcards, attempt: base * attempt


def batch_minutes(seconds_per_compound):
    """Ten minutes are set aside for compiling, which a job does on a kind of processor that is new to the install."""
    return growing(10 + this_run.config.batch_size * seconds_per_compound // 60)


# Snakemake would wait for ever.
if slots(None) < 1:
    raise Refusal(f"--cores and --jobs must be at least 1, not {slots(None)}")
