# A batch is named after all that its result depends on, so a new plan alone gives it no reason to run again.
# Later stages go first, which keeps few temporary files on disk.


rule rank:
    """Judge each spectrum alone: clean its peaks, list the formulas and ion types, and keep a shortlist."""
    input:
        plan=ancient(PLAN),
    output:
        shortlists=work("shortlists/{batch}"),
    log:
        result("logs/rank/{batch}.log"),
    resources:
        mem_mb=growing(1500),
        runtime=batch_minutes(2),
    run:
        job("rank", input, output, log, wildcards.batch)


rule link:
    """Judge an experiment's shortlists together: ion families, neighbors and the final probabilities."""
    input:
        shortlists=needed("shortlists", by="verdicts"),
    output:
        verdicts=work("verdicts/{batch}"),
    log:
        result("logs/link/{batch}.log"),
    priority: 1
    resources:
        mem_mb=growing(4000),
        runtime=growing(60),
    run:
        job("link", input, output, log, wildcards.batch)


rule build_graphs:
    """Build the reported readings' fragmentation graphs, and check that their color hierarchies are DAGs."""
    input:
        verdicts=needed("verdicts", by="exported"),
    output:
        graphs=temp(work("temporary/{batch}.graphs")),
    log:
        result("logs/build_graphs/{batch}.log"),
    resources:
        mem_mb=growing(1500),
        runtime=batch_minutes(2),
    run:
        job("build_graphs", input, output, log, wildcards.batch)


rule kernelize:
    """Shrink each graph to its kernel, by bounds and reduction rules."""
    input:
        graphs=rules.build_graphs.output.graphs,
    output:
        kernels=temp(work("temporary/{batch}.kernels")),
    log:
        result("logs/kernelize/{batch}.log"),
    priority: 2
    resources:
        mem_mb=growing(1500),
        runtime=batch_minutes(1),
    run:
        job("kernelize", input, output, log, wildcards.batch)


rule solve:
    """Solve Maximum Colorful Arborescence on each kernel, and lift the tree to the whole graph."""
    input:
        kernels=rules.kernelize.output.kernels,
        verdicts=needed("verdicts", by="exported"),
    output:
        trees=temp(work("temporary/{batch}.trees")),
    log:
        result("logs/solve/{batch}.log"),
    priority: 3
    resources:
        mem_mb=growing(1500),
        runtime=batch_minutes(2),
    run:
        job("solve", input, output, log, wildcards.batch)


rule export:
    """Write each compound's files into trees/. The output lists them, and has the batch's share of the tables."""
    input:
        trees=rules.solve.output.trees,
        verdicts=needed("verdicts", by="exported"),
    output:
        exported=work("exported/{batch}"),
    log:
        result("logs/export/{batch}.log"),
    priority: 4
    resources:
        mem_mb=growing(500),
        runtime=growing(10),
    run:
        job("export", input, output, log, wildcards.batch)
