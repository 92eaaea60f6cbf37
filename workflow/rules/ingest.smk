rule request:
    """Record the settings. The file's name changes when they, the code or the spectra do, and sets off ingest."""
    output:
        paths.request(setup.request.name),
    log:
        paths.log("request"),
    params:
        job=job_command,
        request=lambda wildcards: setup.request.to_json(),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=100,
        runtime=5,
    shell:
        "exec {params.job:q} request {params.request:q} > {log:q}"


checkpoint ingest:
    """Read the new and changed files, and cut the compounds that have no result yet into batches."""
    input:
        rules.request.output,
    output:
        paths.plan,
    log:
        paths.log("ingest"),
    params:
        job=job_command,
    conda:
        ENVIRONMENT
    threads: min(setup.request.input_count, 16)
    resources:
        mem_mb=lambda wildcards, threads, attempt: (500 + 500 * threads) * attempt,
        runtime=growing(120),
    shell:
        "exec {params.job:q} ingest {threads} > {log:q}"
