package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// turnLength is short, since a shared machine's speed drifts within seconds.
const turnLength = time.Second

// versus measures top-ups in turns with another build of Gerbang, which runs on a database
// that its own benchmark has made.
func (r *run) versus(ctx context.Context) (err error) {
	rival := &run{Options: r.Options}
	rival.Program = r.Versus
	rival.Firewall = models.FirewallOff
	rival.Dir, err = os.MkdirTemp("", "gerbang-versus-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(rival.Dir)
	rival.fixture, err = buildWith(ctx, rival.Options)
	if err != nil {
		return err
	}
	database, err := startDatabase(ctx, rival.Options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, database.Stop()) }()
	rival.postgres = postgres{url: database.SuperuserURL("gerbang")}
	rival.server, err = startServer(ctx, rival.Options, database.URL())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rival.server.stop()) }()
	if err := rival.postgres.tidy(ctx); err != nil {
		return err
	}
	return r.compareWith(ctx, rival)
}

// buildWith has a program's own benchmark fill a directory, and returns the fixture there.
func buildWith(ctx context.Context, o Options) (fixture, error) {
	command := exec.CommandContext(ctx, o.Program, "bench",
		"--keep", o.Dir,
		"--only", "pages", // which moves no money
		"--partners", strconv.Itoa(o.Partners),
		"--wallets", strconv.Itoa(o.Wallets))
	command.Env = withoutOwnSettings()
	if output, err := command.CombinedOutput(); err != nil {
		return fixture{}, fmt.Errorf("%s could not make its data: %w: %s", o.Program, err, output)
	}
	return loadFixture(o.Dir)
}

func (r *run) compareWith(ctx context.Context, rival *run) error {
	progress := r.Progress("Measuring")
	for round := range r.Rounds {
		ours, err := r.signInOrdinary()
		if err != nil {
			return err
		}
		theirs, err := rival.signInOrdinary()
		if err != nil {
			return err
		}
		for _, count := range []int{1, min(len(ours), len(theirs))} {
			rates, err := inTurns(ctx, r.Length, r.topups(ours[:count]...), rival.topups(theirs[:count]...))
			if err != nil {
				return err
			}
			who := partnersInWords(count)
			r.report.note("Top-ups a second, "+who, rates[0])
			r.report.note("  the other program's, "+who, rates[1])
			r.report.note("  times the other program's, "+who, rates[0]/rates[1])
		}
		progress(int64(round+1), int64(r.Rounds))
	}
	return nil
}

// signInOrdinary returns the partners that have neither callbacks nor a rate limit.
func (r *run) signInOrdinary() ([]*partner, error) {
	all, err := r.fixture.partnersAt(r.server.url)
	if err != nil {
		return nil, err
	}
	ordinary := all[2:]
	for _, p := range ordinary {
		if err := p.signIn(); err != nil {
			return nil, err
		}
	}
	return ordinary, nil
}

// inTurns runs each of two loads for that long in all, and returns their mean rates.
// They take turns at going first, so that a steady drift favours neither.
func inTurns(ctx context.Context, length time.Duration, one, other func() error) ([2]float64, error) {
	loads := [2]func() error{one, other}
	turns := int(length / turnLength)
	var rates [2]float64
	for turn := range turns {
		for _, i := range []int{turn % 2, 1 - turn%2} {
			rate, err := flatOut(ctx, Callers, turnLength, loads[i])
			if err != nil {
				return rates, err
			}
			rates[i] += rate / float64(turns)
		}
	}
	return rates, nil
}
