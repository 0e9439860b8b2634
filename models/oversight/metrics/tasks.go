package metrics

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"
)

var taskFailures = prometheus.NewDesc("gerbang_task_failures_total",
	"Attempts at background work that have failed on this node.", []string{"task"}, nil)

// collectTasks reports this node's own work even while the database is away.
func (g gauges) collectTasks(ctx context.Context, to sink) error {
	failing := map[string]bool{}
	for _, task := range g.db.Tasks() {
		failing[task.Name] = task.Cause != ""
		failures := float64(task.Failures)
		to <- prometheus.MustNewConstMetric(
			taskFailures, prometheus.CounterValue, failures, task.Name)
	}
	jobs, err := g.db.FailingJobs(ctx)
	for _, job := range jobs {
		failing[job.Task] = true
	}
	for task, fails := range failing {
		to.labelled("task_failing",
			"Whether a kind of job, or of this node's background work, is failing.",
			oneIf(fails), "task", task)
	}
	to.gauge("database_disk_full",
		"Whether the database's tables have no room to grow.", oneIf(g.db.DiskFull()))
	return err
}
