package instance

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/reports"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Examine checks an installation, and writes nothing. What cannot be checked without something that has failed is left out.
func Examine(ctx context.Context, config Config, seesCertificates bool) (checks []models.Check) {
	err := attach(ctx, config, func(db *store.DB) error {
		var server struct {
			Version, Unsafe string
			Standby         bool
			Certificates    int
		}
		err := db.Session(ctx).
			Raw(`select current_setting('server_version') as version, pg_is_in_recovery() as standby,
			(select string_agg(name, ', ') from pg_settings where name in ('fsync', 'full_page_writes', 'synchronous_commit') and setting = 'off') as unsafe,
			(select count(*) from dossiers d join partners p on (p.id, p.version) = (d.partner_id, d.version)
				where status = 'active' and content->'connection'->'certificates' is not null) as certificates`).
			Scan(&server).
			Error
		if err != nil {
			return err
		}
		if server.Standby {
			checks = append(
				checks,
				models.Failed(
					"database",
					"It is a standby, which takes no writes.",
					"Name the primary, or both hosts, in --database-url.",
				),
			)
			return nil
		}
		checks = append(
			checks,
			models.Passed(
				"database",
				"PostgreSQL "+server.Version+" answers, and its schema is current.",
			),
			checkDurability(server.Unsafe),
			checkClock(ctx, db),
		)
		checks = append(checks, checkRole(ctx, db), checkDisk(ctx, db))
		checks = slices.Concat(
			checks,
			checkSecrets(ctx, db, config),
			checkContinuity(ctx, db),
			checkBackground(ctx, db),
		)
		if server.Certificates > 0 && !seesCertificates {
			checks = append(
				checks,
				models.Failed(
					"mutual TLS",
					fmt.Sprintf(
						"Partners whose dossiers require a client certificate, which this node never sees: %d.",
						server.Certificates,
					),
					"Give --client-certificates, or behind a proxy --client-certificate-header.",
				),
			)
		}
		return nil
	})
	if err != nil {
		return append(
			checks,
			models.Failed(
				"database",
				err.Error(),
				"Nothing else in the database can be checked until this is mended.",
			),
		)
	}
	return checks
}

func checkDurability(unsafe string) models.Check {
	if unsafe != "" {
		return models.Failed(
			"fsync",
			"Turned off: "+unsafe+". A power cut could lose top-ups that were answered as paid.",
			"Turn each on in postgresql.conf, and reload PostgreSQL.",
		)
	}
	return models.Passed("fsync", "fsync, full_page_writes and synchronous_commit are on.")
}

// checkClock can only compare two machines. Partners' timestamps are allowed five minutes, and authenticators' codes thirty seconds.
func checkClock(ctx context.Context, db *store.DB) models.Check {
	const name, fix = "clock", "Keep every node and database on NTP, as with `timedatectl set-ntp true`."
	var theirs, newest time.Time
	before := db.Now()
	if err := db.Session(ctx).
		Raw(`select clock_timestamp(), (select coalesce(max(at), 'epoch') from audit_events)`).
		Row().
		Scan(&theirs, &newest); err != nil {
		return models.Failed(name, err.Error(), fix)
	}
	after := db.Now()
	switch skew := max(before.Sub(theirs), theirs.Sub(after), 0).Round(time.Millisecond); {
	case skew > 10*time.Second:
		return models.Failed(
			name,
			fmt.Sprintf("This machine and the database differ by %s.", skew),
			fix,
		)
	case newest.Sub(after) > 10*time.Second:
		return models.Failed(
			name,
			"The newest audit event is from the future: "+models.Moment(newest)+".",
			fix,
		)
	case skew > time.Second:
		return models.Warned(
			name,
			fmt.Sprintf("This machine and the database differ by %s.", skew),
			fix,
		)
	}
	return models.Passed(name, "This machine and the database agree within a second.")
}

func checkSecrets(ctx context.Context, db *store.DB, config Config) []models.Check {
	secrets, err := vault.OpenExisting(ctx, db, config.keySource())
	if err == nil {
		_, err = openSeals(ctx, db, secrets)
	}
	if err != nil {
		return []models.Check{
			models.Failed(
				"master key",
				err.Error(),
				"Bring the key from where it is backed up, and name it with --master-key-file.",
			),
		}
	}
	checks := []models.Check{
		models.Passed(
			"master key",
			fmt.Sprintf("%s opens this database's secrets.", secrets.Source()),
		),
		checkTraffic(ctx, db),
	}
	switch server, err := mail.New(db, secrets, mail.Letterhead{URL: config.PublicURL}, config.MailServer).Probe(ctx); {
	case err != nil:
		return append(
			checks,
			models.Failed(
				"SMTP",
				err.Error(),
				"See that this machine can reach it, or have an admin correct it on the console's Mail page.",
			),
		)
	case !server.Configured():
		return append(
			checks,
			models.Warned(
				"SMTP",
				"No mail server has been approved, so mail waits.",
				"Have an admin set one on the console's Mail page.",
			),
		)
	default:
		return append(
			checks,
			models.Passed("SMTP", fmt.Sprintf("%s:%d lets Gerbang in.", server.Host, server.Port)),
		)
	}
}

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
			"Set archive_command as docs/backups.md says.",
		)
	}
	return models.Passed(
		name,
		"The last is from "+models.Moment(
			b.Last,
		)+", and the newest that a restore has proved from "+models.Moment(
			b.LastTested,
		)+".",
	)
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
			"Set one up as docs/runbook.md says.",
		)
	}
	return models.Passed(name, strings.Join(hot, " "))
}
