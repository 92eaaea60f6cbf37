rule summarize:
    """Write the tables, the annotated MGF and the record of the run."""
    input:
        paths.plan,
        exported_batches,
    output:
        **paths.summaries,
    log:
        paths.log("summarize"),
    params:
        job=job_command,
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(30),
    shell:
        "exec {params.job:q} summarize > {log:q}"


rule report:
    """Write the report for a browser."""
    input:
        paths.plan,
        exported_batches,
    output:
        paths.report,
    log:
        paths.log("report"),
    params:
        job=job_command,
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(30),
    shell:
        "exec {params.job:q} report > {log:q}"
