package reports

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
)

// byProvider wants a current entry on each topic in the provider's register.
func byProvider(topics ...models.Topic) finder {
	return func(s *survey) models.Finding {
		finding := ifAll(models.Evidenced, models.Figure{
			Key:   "figure.on_file",
			Count: int64(len(s.provider.Having(models.EntryCurrent, topics...))),
			Of:    int64(len(topics)),
		})
		for _, gap := range []models.Figure{
			{Key: "figure.overdue", Topics: s.provider.Having(models.EntryOverdue, topics...)},
			{Key: "figure.missing", Topics: s.provider.Having(models.EntryMissing, topics...)},
		} {
			if len(gap.Topics) > 0 {
				finding.Figures = append(finding.Figures, gap)
			}
		}
		if finding.Level == models.Evidenced {
			finding.Figures = append(
				finding.Figures,
				models.Figure{Key: "figure.next_review", Day: s.provider.NextReview(topics...)},
			)
		}
		return finding
	}
}

// byPartners wants the same in the register of each partner.
func byPartners(topics ...models.Topic) finder {
	return func(s *survey) models.Finding {
		return s.ifEveryPartner(
			models.Evidenced,
			"figure.partners_on_file",
			func(r models.Register) bool {
				return len(r.Having(models.EntryCurrent, topics...)) == len(topics)
			},
		)
	}
}

func (s *survey) readLapsed() error {
	return s.tx.Table("documents").
		Where("expires_on between '1' and ? or status = ?", models.Day(s.tx.Now.AddDate(0, 0, -1)), models.DocumentRejected).
		Pluck("id", &s.lapsed).
		Error
}

// holds reports whether a dossier names a file for an item that has not lapsed.
func (s *survey) holds(dossier models.Dossier, item string) bool {
	return slices.ContainsFunc(dossier.Documents, func(d models.DocumentRef) bool {
		return d.Item == item && !slices.Contains(s.lapsed, d.ID)
	})
}

func agreements(s *survey) models.Finding {
	return s.ifEveryPartner(models.Evidenced, "figure.agreements", func(r models.Register) bool {
		agreement := r.Owner.Dossier.Agreement
		return agreement.Stamped &&
			(agreement.EndsOn == "" || agreement.EndsOn >= models.Day(s.tx.Now)) &&
			s.holds(r.Owner.Dossier, "doc_agreement")
	})
}

func legalDocuments(s *survey) models.Finding {
	return s.ifEveryPartner(
		models.Evidenced,
		"figure.legal_documents",
		func(r models.Register) bool {
			form := r.Owner.Dossier.Form()
			return !slices.ContainsFunc(models.DocumentItems, func(item models.DocumentItem) bool {
				return item.Needed(form, r.Owner.Channel) && !s.holds(r.Owner.Dossier, item.Name)
			})
		},
	)
}
