package instance

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/reports"
)

func checkContinuity(ctx context.Context, db *store.DB) []models.Check {
	c, err := reports.ReadContinuity(ctx, db)
	if err != nil {
		return []models.Check{
			models.Failed(
				"backups",
				err.Error(),
				"See that Gerbang's role can read PostgreSQL's statistics.",
			),
		}
	}
	return []models.Check{checkBackups(c.Backups, db.Now()), checkStandbys(c.Standbys)}
}

func checkBackups(b models.BackupStatus, now time.Time) models.Check {
	const name = "backups"
	switch {
	case b.Failure != "":
		return models.Failed(name, b.Failure, "Mend that, and run `gerbang backup`.")
	case b.Last.IsZero():
		return models.Warned(
			name,
			"Gerbang has taken none.",
			"See that serve has a --backup-dir on another disk, and run `gerbang backup`.",
		)
	case !b.Fresh(now):
		return models.Failed(
			name,
			"The last is from "+models.Moment(b.Last)+".",
			"See that serve has --backup-dir, and run `gerbang backup`.",
		)
	case !b.Proved(now):
		return models.Warned(
			name,
			"None has been restored and verified in two days.",
			"Run `gerbang backup`, which tests what it takes.",
		)
	case b.LogFailing:
		return models.Failed(
			name,
			"The transaction log is not reaching its archive, and will fill the disk.",
			"See PostgreSQL's log, and that the backup directory has room.",
		)
	case !b.LogArchived:
		return models.Warned(
			name,
			"The transaction log is not archived, so a restore would lose up to a day.",
			"Set archive_command as docs/operators/backups.md says.",
		)
	}
	found := fmt.Sprintf(
		"The last is from %s, and the newest that a restore has proved from %s.",
		models.Moment(b.Last),
		models.Moment(b.LastTested),
	)
	return models.Passed(name, found)
}

func checkStandbys(standbys []models.Standby) models.Check {
	const name = "standbys"
	var hot []string
	for _, s := range standbys {
		switch {
		case !s.Connected:
			return models.Warned(
				name,
				s.Name+" is not connected, and its slot keeps the log on the primary's disk.",
				"Start it, or drop its slot.",
			)
		case s.Hidden:
			return models.Warned(
				name,
				"The lag of "+s.Name+" cannot be read.",
				"Grant pg_read_all_stats to Gerbang's role.",
			)
		case !s.Hot():
			return models.Failed(
				name,
				fmt.Sprintf(
					"%s is %s behind, and the standard allows an hour.",
					s.Name,
					s.Lag.Round(time.Second),
				),
				"See its log, its disk and the line to it.",
			)
		}
		hot = append(hot, fmt.Sprintf("%s is %s behind.", s.Name, s.Lag.Round(time.Millisecond)))
	}
	if len(hot) == 0 {
		return models.Warned(
			name,
			"None follows this database, and the standard asks for a hot second site.",
			"Set one up as docs/operators/runbook.md says.",
		)
	}
	return models.Passed(name, strings.Join(hot, " "))
}
