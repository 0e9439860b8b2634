package benchmark_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/cmd/gerbang/bench"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestTheBenchmarkTakesEveryMeasure(t *testing.T) {
	tooltest.PostgreSQL(t)
	tooltest.Need(t, "nginx")
	t.Parallel()
	dir := t.TempDir()
	earlier := filepath.Join(dir, "earlier.json")
	profile := filepath.Join(dir, "cpu.prof")
	Must(
		t,
		os.WriteFile(
			earlier,
			[]byte(
				`{"figures": [{"name": "  times the baseline, one partner", "median": 1e9}], "pages": [{"name": "/topups as auditor", "relative": 1e9}]}`,
			),
			0o600,
		),
	)
	p := e2etest.Launch(
		t,
		"bench",
		"--keep", filepath.Join(dir, "data"),
		"--rounds=1",
		"--seconds=1",
		"--partners=2",
		"--wallets=200",
		"--stored=60",
		"--against", earlier,
		"--profile", profile,
		"--json",
	)
	<-p.Exited
	_, printed, _ := strings.Cut(p.Printed(), `{"machine"`)
	var report bench.Report
	Must(t, json.Unmarshal([]byte(`{"machine"`+printed), &report))

	figures := map[string]*bench.Figure{}
	for _, figure := range report.Figures {
		figures[strings.TrimSpace(figure.Name)] = figure
	}
	for _, name := range []string{
		"times the baseline, one partner",
		"times the baseline, 2 partners",
		"p99 at half of the peak rate, ms",
		"times top-ups",
		"times top-ups, with no money",
		"times top-ups, with money",
		"and then with a backend that hangs, MB",
		"times those without",
		"times that, beside bad signatures",
		"times that, beside a partner over its rate",
		"p95 of the slowest, ms",
		"the server's memory, MB, as XLSX",
	} {
		if f := figures[name]; f == nil || f.Median <= 0 || f.Met == nil {
			t.Errorf("%s: %+v", name, f)
		}
	}
	Equal(t, "nginx was measured", figures["times nginx"].Median > 0, true)
	Equal(t, "stored", report.StoredBefore, 60)
	Equal(t, "exported", figures["Top-ups exported"].Median, 60)
	Equal(t, "against an impossible rate",
		*figures["Top-ups a second against the earlier run's, one partner"].Met, false)
	Equal(t, "against a page that took for ever",
		*figures["the one that has slowed most, /topups as auditor"].Met, true)
	Equal(t, "a filter's last page was timed",
		strings.Contains(printed, `"/topups?mode=live\u0026page=last as auditor"`), true)
	written, err := os.Stat(profile)
	Must(t, err)
	Equal(t, "the profile has content", written.Size() > 0, true)
}

func TestTheBenchmarkTakesTurnsWithAnotherBuild(t *testing.T) {
	tooltest.PostgreSQL(t)
	t.Parallel()
	p := e2etest.Launch(t, "bench", "--versus=gerbang",
		"--rounds=1", "--seconds=1", "--partners=2", "--wallets=200", "--json")
	<-p.Exited
	_, printed, _ := strings.Cut(p.Printed(), `{"machine"`)
	var report bench.Report
	Must(t, json.Unmarshal([]byte(`{"machine"`+printed), &report))

	Equal(t, "figures", len(report.Figures), 6)
	for i, who := range []string{"one partner", "2 partners"} {
		ours := report.Figures[3*i]
		theirs := report.Figures[3*i+1]
		ratio := report.Figures[3*i+2]
		Equal(t, "the ratio's name", ratio.Name, "  times the other program's, "+who)
		Equal(t, who+": both have paid top-ups", min(ours.Median, theirs.Median) > 0, true)
		Equal(t, who+": the ratio", ratio.Median, ours.Median/theirs.Median)
	}
}

func TestAComparisonThatCannotBeMadeIsRefusedAtOnce(t *testing.T) {
	e2etest.ExpectRun(t, 2, "--versus needs the path of a gerbang program", "bench", "--versus=./none")
	e2etest.ExpectRun(t, 2, "leave out --only", "bench", "--versus=gerbang", "--only=pages")
}
