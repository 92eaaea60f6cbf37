# A batch is named by its compounds and settings, so the age of its files says nothing.
# Later stages go first, which keeps few graphs on disk at a time.


rule build_graphs:
    """Clean the peaks, shortlist formulas, build their graphs and check the color hierarchies."""
    input:
        ancient(paths.plan),
    output:
        temp(paths.drafts("build_graphs", "{batch}")),
    log:
        paths.log("build_graphs", "{batch}"),
    params:
        job=job_command,
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1500),
        runtime=batch_minutes(2),
    shell:
        "exec {params.job:q} build_graphs {wildcards.batch} > {log:q}"


rule kernelize:
    """Shrink the graphs by bounds and reduction rules."""
    input:
        paths.drafts("build_graphs", "{batch}"),
    output:
        temp(paths.drafts("kernelize", "{batch}")),
    log:
        paths.log("kernelize", "{batch}"),
    params:
        job=job_command,
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1500),
        runtime=batch_minutes(1),
    shell:
        "exec {params.job:q} kernelize {wildcards.batch} > {log:q}"


rule solve:
    """Solve the kernels, lift their trees and rank the formulas."""
    input:
        paths.drafts("kernelize", "{batch}"),
    output:
        temp(paths.drafts("solve", "{batch}")),
    log:
        paths.log("solve", "{batch}"),
    params:
        job=job_command,
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1500),
        runtime=batch_minutes(2),
    shell:
        "exec {params.job:q} solve {wildcards.batch} > {log:q}"


rule export:
    """Write each compound's trees as JSON and TSV, and the batch's share of the tables."""
    input:
        paths.drafts("solve", "{batch}"),
    output:
        paths.digests("{batch}"),
        paths.receipt("{batch}"),
    log:
        paths.log("export", "{batch}"),
    params:
        job=job_command,
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(500),
        runtime=growing(10),
    shell:
        "exec {params.job:q} export {wildcards.batch} > {log:q}"
