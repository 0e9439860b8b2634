package reports

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
)

// orElsewhere returns the finder for a control that the provider may run outside Gerbang.
// Where Gerbang's own falls short, a document on the topic stands in for it. That is
// never more than evidenced, and what Gerbang did measure stays beside it.
func orElsewhere(topic models.Topic, own finder) finder {
	return func(s *survey) models.Finding {
		finding := own(s)
		if finding.Level != models.NotMet {
			return finding
		}
		entry := s.provider.On(topic)
		if entry.Status == models.EntryCurrent {
			filed := models.Figure{Key: "figure.run_elsewhere", Text: entry.Title, Day: entry.ReviewBy}
			return newFinding(models.Evidenced, slices.Insert(finding.Figures, 0, filed)...)
		}
		gap := models.Figure{Key: "figure.file_if_elsewhere", Topics: []models.Topic{topic}}
		if entry.Status == models.EntryOverdue {
			gap.Key = "figure.overdue"
		}
		finding.Figures = append(finding.Figures, gap)
		return finding
	}
}

// ifLinking returns the finder for an obligation about consumers, which Gerbang enforces
// only while it links wallets itself.
func ifLinking(own finder) finder {
	return func(s *survey) models.Finding {
		issuer := s.services.DestinationOf(models.ServiceCustomerToken)
		if issuer.IsBackend() {
			forwarded := models.Figure{Key: "figure.consumers_at_backend", Text: string(issuer)}
			return newFinding(models.BeyondReach, forwarded)
		}
		if issuer == models.Off || s.wallets.BuiltInOff {
			return newFinding(models.BeyondReach, models.Figure{Key: "figure.no_consumers"})
		}
		return own(s)
	}
}

// withForwarded returns the finder that adds a figure to another's, if any service
// is forwarded.
func withForwarded(find finder, figure func(*survey) models.Figure) finder {
	return func(s *survey) models.Finding {
		finding := find(s)
		if s.services.Forwards() {
			finding.Figures = append(finding.Figures, figure(s))
		}
		return finding
	}
}

// forwardedRequests counts the latest requests whose services are forwarded now.
func forwardedRequests(s *survey) models.Figure {
	figure := models.Figure{Key: "figure.forwarded_requests", Of: int64(len(s.traffic))}
	for _, request := range s.traffic {
		if s.services.DestinationOf(request.Service).IsBackend() {
			figure.Count++
		}
	}
	return figure
}

func backendsOverTLS(s *survey) models.Figure {
	return s.measure("figure.backends_over_tls", `
		select count(*) filter (where settings->>'url' ilike 'https:%') as count, count(*) as of
		from backends`)
}

func forwardedTransactions(s *survey) models.Figure {
	return s.measure("figure.forwarded_transactions", `
		select coalesce(sum(count), 0)::bigint as count from forwarded_days where mode = ?`,
		models.Live)
}

func rulesOnForwarded(*survey) models.Figure {
	return models.Figure{Key: "figure.rules_on_forwarded"}
}
