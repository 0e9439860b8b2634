// Package fraud judges live top-ups and forwarded payments by the provider's rules
// (§2.1.13 c), and keeps the cases that come of that.
//
// What each kind of rule looks for is in detectors.go, and does no I/O. screen.go
// gives it the facts of a group of attempts inside their commit, and trial.go those
// of past ones, so a trial says what the rule would have done. forwarded.go plugs the
// screen into the gateway. watch.go is for the rules that count sign-ins.
package fraud

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Fraud is the rules and the cases.
type Fraud struct {
	db        *store.DB
	log       *audit.Log
	users     *users.Users
	approvals *approvals.Approvals
	countries *countryFile // nil if the provider has brought no file

	inForce *store.CachedSetting[[]models.Rule]
	usual   sync.Map // usualKey → usualDay
}

// Open returns those in db. The first time, it sets up one rule of each kind.
// The file of countries may have no name.
func Open(
	ctx context.Context,
	db *store.DB,
	log *audit.Log,
	users *users.Users,
	changes *approvals.Approvals,
	countryPath string,
) (*Fraud, error) {
	f := &Fraud{
		db:        db,
		log:       log,
		users:     users,
		approvals: changes,
		inForce:   store.NewCachedSetting(db, switchedOn),
	}
	changes.Register(models.ChangeLooserRule, approvals.Effect{Apply: loosenRule})
	if countryPath != "" {
		f.countries = &countryFile{path: countryPath}
		if err := f.countries.reload(ctx); err != nil {
			return nil, err
		}
		db.Every(time.Second, "reading the file of countries", f.countries.reload)
	}
	db.Every(time.Second, "counting sign-ins for the fraud rules", f.Watch)
	store.Schedule(db, time.Minute, func(ctx context.Context, _ mailRiskJob) error {
		return f.MailRisk(ctx)
	})
	store.Schedule(db, time.Hour, f.sweep)
	return f, f.setUpRules(ctx)
}

type sweep struct{}

func (sweep) Kind() string { return "sweep_traces" }

// sweep forgets what no rule would count any more. It skips what an order is
// holding, and holds little itself.
func (f *Fraud) sweep(ctx context.Context, _ sweep) error {
	const maxRows = 5000
	for {
		swept := f.db.Session(ctx).Exec(`
			delete from traces where subject in (
				select subject from traces where coalesce(until < ?, true)
				limit ? for update skip locked
			)`, f.db.Now(), maxRows)
		if swept.Error != nil {
			return fmt.Errorf("sweeping the rules' memories: %w", swept.Error)
		}
		if swept.RowsAffected < maxRows {
			return nil
		}
	}
}
