package reports

import (
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

func findTransport(s *survey) models.Finding {
	d := s.deployment
	switch {
	case !strings.HasPrefix(d.APIURL, "https:") && !d.ServesTLS:
		return newFinding(models.NotMet, models.Figure{Key: "figure.plain_http", Text: d.APIURL})
	case d.AllowsTLS12:
		return newFinding(models.NotMet, models.Figure{Key: "figure.tls_outdated"})
	case !d.ServesTLS:
		elsewhere := models.Figure{Key: "figure.tls_elsewhere", Text: d.APIURL}
		return newFinding(models.BeyondReach, elsewhere)
	}
	return newFinding(models.Enforced, models.Figure{Key: "figure.tls_current"})
}

func findFirewall(s *survey) models.Finding {
	events := s.measure("figure.firewall_events", `
		select count(*) filter (where blocked) as count, count(*) as of
		from firewall_events where at > ?`, s.tx.Now.AddDate(0, 0, -30))
	switch s.deployment.Firewall {
	case models.FirewallBlocks:
		return newFinding(models.Enforced, models.Figure{Key: "text.firewall_block"}, events)
	case models.FirewallDetects:
		return newFinding(models.NotMet, models.Figure{Key: "text.firewall_detect"}, events)
	default:
		return newFinding(models.NotMet, models.Figure{Key: "text.firewall_off"})
	}
}

func findRecoverySite(s *survey) models.Finding {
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
		return newFinding(models.NotMet, models.Figure{Key: "figure.no_standby"})
	case !slices.ContainsFunc(s.continuity.Standbys, models.Standby.Hot):
		return newFinding(models.NotMet, figures...)
	}
	figures = append(figures, models.Figure{Key: "figure.standby_site"})
	return newFinding(models.BeyondReach, figures...)
}

func findBackups(s *survey) models.Finding {
	b := s.continuity.Backups
	now := s.tx.Now
	if b.Last.IsZero() {
		return newFinding(models.NotMet, models.Figure{Key: "figure.no_backups"})
	}
	aged := func(key string, at time.Time) models.Figure {
		return models.Figure{Key: key, Day: models.Day(at), Count: int64(now.Sub(at) / time.Hour)}
	}
	restored := aged("figure.last_restore", b.LastTested)
	if b.LastTested.IsZero() {
		restored.Key = "figure.never_restored"
	}
	archived := models.Figure{Key: "figure.log_archived"}
	if !b.LogSafe() {
		archived.Key = "figure.log_not_archived"
	}
	level := models.Enforced
	if !b.Fresh(now) || !b.Proved(now) || !b.LogSafe() {
		level = models.NotMet
	}
	return newFinding(level, aged("figure.last_backup", b.Last), restored, archived)
}
