rule request:
    """Record the settings. The name is new when they, the code or the content of an input are, or a result is lost."""
    input:
        [ancient(path) for path in this_run.sources("model", "suspects", "samples", "feature_table", "runs")],
    output:
        request=work("requests/{request}.json"),
    log:
        result("logs/request/{request}.log"),
    localrule: True
    resources:
        mem_mb=100,
        runtime=5,
        slots=slots,
    run:
        job("request", input, output, log, **this_run.asked, outputs=this_run.outputs, slots=resources.slots)


checkpoint ingest:
    """Read the new and changed files into spectra/, and write what each job is to do into batches/."""
    input:
        [ancient(path) for path in this_run.sources("spectra")],
        request=REQUEST,
    output:
        plan=PLAN,
    log:
        result("logs/ingest.log"),
    threads: min(this_run.file_count, 16)
    resources:
        mem_mb=lambda wildcards, threads, attempt: (500 + 500 * threads) * attempt,
        runtime=growing(120),
    run:
        job("ingest", input, output, log, threads=threads)


rule compile:
    """On an install's first run, compile the solvers beside the ranking. It waits, so as not to hold up ingest."""
    input:
        plan=PLAN,
    output:
        done=work("compiled"),
    log:
        result("logs/compile.log"),
    priority: 5
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    run:
        job("compile", input, output, log)
