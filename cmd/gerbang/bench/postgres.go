package bench

import (
	"context"
	"embed"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models/platform/localpg"
)

//go:embed baseline
var baselineFiles embed.FS

// settings are those that docs/operators/performance.md recommends. The
// baseline runs under them too.
var settings = []string{
	"shared_buffers=1GB",
	"max_wal_size=8GB",
	"checkpoint_timeout=15min",
	"random_page_cost=1.1",
}

// postgres runs PostgreSQL's own programs on the private server.
type postgres struct{ url string }

func (p postgres) run(
	ctx context.Context,
	database, input, program string,
	args ...string,
) (string, error) {
	path, _, err := localpg.Tool(program, 15)
	if err != nil {
		return "", err
	}
	at, err := url.Parse(p.url)
	if err != nil {
		return "", err
	}
	password, _ := at.User.Password()
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Stdin = strings.NewReader(input)
	cmd.Env = []string{
		"PATH=" + os.Getenv("PATH"),
		"PGHOST=" + at.Query().Get("host"),
		"PGUSER=" + at.User.Username(),
		"PGPASSWORD=" + password,
		"PGDATABASE=" + database,
	}
	output, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", program, err, output)
	}
	return string(output), nil
}

func (p postgres) sql(ctx context.Context, database, statements string) (string, error) {
	return p.run(ctx, database, statements, "psql",
		"--no-psqlrc", "--quiet", "--tuples-only", "--no-align",
		"--field-separator= ", "--set=ON_ERROR_STOP=1")
}

// tidy leaves Gerbang's database as years of use would have.
func (p postgres) tidy(ctx context.Context) error {
	_, err := p.sql(ctx, "gerbang", `vacuum analyze; checkpoint`)
	return err
}

// usage is how much there is in Gerbang's database, and how long its server has
// kept a processor busy.
type usage struct {
	topups, bytes, wal, unlogged int64
	seconds                      float64
}

const selectUsage = `
	select
		(select coalesce(sum(count), 0) from topup_totals where partner_id = 0 and span = 'year'),
		pg_database_size('gerbang'),
		pg_current_wal_lsn() - '0/0',
		(select coalesce(sum((explanation->>'dropped')::bigint), 0)
			from api_requests where code not like '2%')`

func (p postgres) usage(ctx context.Context) (usage, error) {
	row, err := p.sql(ctx, "gerbang", selectUsage)
	if err != nil {
		return usage{}, err
	}
	var u usage
	if _, err := fmt.Sscan(row, &u.topups, &u.bytes, &u.wal, &u.unlogged); err != nil {
		return usage{}, fmt.Errorf("reading the database's usage: %w", err)
	}
	return u, nil
}

var transactionRate = regexp.MustCompile(`tps = ([\d.]+)`)

// baseline returns the calls a second of the least that a top-up must write, on
// tables that are empty each time.
func (p postgres) baseline(
	ctx context.Context,
	partners int,
	length time.Duration,
) (float64, error) {
	schema, _ := baselineFiles.ReadFile("baseline/schema.sql") // both are embedded
	script, _ := baselineFiles.ReadFile("baseline/topup.sql")
	if _, err := p.sql(ctx, "postgres", string(schema)); err != nil {
		return 0, err
	}
	report, err := p.run(ctx, "postgres", string(script), "pgbench",
		"-n",
		"-M", "prepared",
		"-c", strconv.Itoa(Callers),
		"-j", "2",
		"-T", strconv.Itoa(int(length.Seconds())),
		"-D", "partners="+strconv.Itoa(partners),
		"-f", "-")
	if err != nil {
		return 0, err
	}
	// Vacuuming the baseline's tables would slow the next measure.
	if _, err := p.sql(ctx, "postgres", `drop schema baseline cascade`); err != nil {
		return 0, err
	}
	if found := transactionRate.FindStringSubmatch(report); found != nil {
		return strconv.ParseFloat(found[1], 64)
	}
	// On a busy machine, connecting can take all of a short run.
	if length < time.Minute {
		return p.baseline(ctx, partners, 2*length)
	}
	return 0, fmt.Errorf("pgbench gave no rate: %s", report)
}
