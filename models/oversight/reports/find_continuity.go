package reports

import (
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

func transport(s *survey) models.Finding {
	d := s.deployment
	switch {
	case !strings.HasPrefix(d.APIURL, "https:") && !d.ServesTLS:
		return found(models.NotMet, models.Figure{Key: "figure.plain_http", Text: d.APIURL})
	case d.AllowsTLS12:
		return found(models.NotMet, models.Figure{Key: "figure.tls_outdated"})
	case !d.ServesTLS:
		return found(models.BeyondReach, models.Figure{Key: "figure.tls_elsewhere", Text: d.APIURL})
	}
	return found(models.Enforced, models.Figure{Key: "figure.tls_current"})
}

func firewall(s *survey) models.Finding {
	events := s.measure(
		"figure.firewall_events",
		`select count(*) filter (where blocked) as count, count(*) as of from firewall_events where at > ?`,
		s.tx.Now.AddDate(0, 0, -30),
	)
	switch s.deployment.Firewall {
	case models.FirewallBlocks:
		return found(models.Enforced, models.Figure{Key: "text.firewall_block"}, events)
	case models.FirewallDetects:
		return found(models.NotMet, models.Figure{Key: "text.firewall_detect"}, events)
	default:
		return found(models.NotMet, models.Figure{Key: "text.firewall_off"})
	}
}

func recoverySite(s *survey) models.Finding {
	var figures []models.Figure
	for _, standby := range s.continuity.Standbys {
		figure := models.Figure{
			Key:   "figure.standby_lag",
			Text:  standby.Name,
			Count: int64(standby.Lag / time.Second),
			Of:    int64(models.RecoveryLimit / time.Second),
		}
		if !standby.Connected {
			figure.Key = "figure.standby_gone"
		} else if standby.Hidden {
			figure.Key = "figure.standby_hidden"
		}
		figures = append(figures, figure)
	}
	switch {
	case len(figures) == 0:
		return found(models.NotMet, models.Figure{Key: "figure.no_standby"})
	case !slices.ContainsFunc(s.continuity.Standbys, models.Standby.Hot):
		return found(models.NotMet, figures...)
	}
	return found(models.BeyondReach, append(figures, models.Figure{Key: "figure.standby_site"})...)
}

func backups(s *survey) models.Finding {
	b, now := s.continuity.Backups, s.tx.Now
	if b.Last.IsZero() {
		return found(models.NotMet, models.Figure{Key: "figure.no_backups"})
	}
	aged := func(key string, at time.Time) models.Figure {
		return models.Figure{Key: key, Day: models.Day(at), Count: int64(now.Sub(at) / time.Hour)}
	}
	finding := found(
		models.Enforced,
		aged("figure.last_backup", b.Last),
		aged("figure.last_restore", b.LastTested),
		models.Figure{Key: "figure.log_archived"},
	)
	if b.LastTested.IsZero() {
		finding.Figures[1].Key = "figure.never_restored"
	}
	if !b.LogSafe() {
		finding.Figures[2].Key = "figure.log_not_archived"
	}
	if !b.Fresh(now) || !b.Proved(now) || !b.LogSafe() {
		finding.Level = models.NotMet
	}
	return finding
}
