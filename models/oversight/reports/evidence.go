package reports

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// Evidence goes through the standard, and says what can be shown of each obligation at this moment.
func (o *Reports) Evidence(
	ctx context.Context,
	actor models.Actor,
) (report models.EvidenceReport, err error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return report, err
	}
	log, err := o.watch.Status(ctx, actor)
	if err != nil {
		return report, err
	}
	continuity, err := ReadContinuity(ctx, o.db)
	if err != nil {
		return report, err
	}
	err = o.db.Snapshot(ctx, func(tx *store.Tx) error {
		if err := vouchForEvidence(tx); err != nil {
			return err
		}
		s := &survey{tx: tx, deployment: o.deployment, log: log, continuity: continuity}
		s.err = errors.Join(s.readRegisters(actor), s.readLapsed(), s.readTraffic())
		report = models.EvidenceReport{At: tx.Now, Provider: s.provider, Partners: s.partners}
		for _, row := range obligations {
			if s.err == nil {
				report.Obligations = append(
					report.Obligations,
					models.Obligation{Clause: row.clause, Key: row.key, Finding: row.find(s)},
				)
			}
		}
		return s.err
	})
	return report, err
}

// vouchForEvidence checks the partners, approvals and keys that the findings count.
func vouchForEvidence(tx *store.Tx) error {
	return cmp.Or(
		tx.VerifySeals("partners", "true"),
		tx.VerifySeals("dossiers", "true"),
		tx.VerifySealedColumns("documents", "id, status, expires_on", "true"),
		tx.VerifySealedColumns(
			"changes",
			decisionColumns+", proposed_by",
			"id in (select change_id from dossiers)",
		),
		vouchForKeys(tx, tx.Table("client_credentials").Select("id")),
	)
}

// survey is one look at the system. A finder that cannot read what it needs leaves err set, and there is no report.
type survey struct {
	tx         *store.Tx
	deployment Deployment
	provider   models.Register
	partners   []models.Register // of those in business, each with its dossier in force
	lapsed     []int64           // partners' documents that have expired, or been rejected since their approval
	traffic    traffic
	log        models.Integrity
	continuity models.Continuity
	err        error
}

// finder finds the standing of one obligation.
type finder = func(*survey) models.Finding

func (s *survey) readRegisters(actor models.Actor) error {
	owners, ownersErr := partners.Matching(s.tx.DB, actor, partners.Filter{})
	all, entriesErr := entryTable.All(entries(s.tx.DB, s.tx.Now).Order("id desc"))
	byOwner := map[int64][]models.RegisterEntry{}
	for _, entry := range all {
		byOwner[entry.PartnerID] = append(byOwner[entry.PartnerID], entry)
	}
	s.provider.Entries = byOwner[0]
	for _, owner := range owners {
		if slices.Contains(models.InBusiness, owner.Status) {
			s.partners = append(
				s.partners,
				models.Register{Owner: owner, Entries: byOwner[owner.ID]},
			)
		}
	}
	return errors.Join(ownersErr, entriesErr)
}

// measure returns a figure whose values a query selects, as the columns count, of, day and text.
func (s *survey) measure(key, query string, args ...any) models.Figure {
	var row struct {
		Count, Of int64
		Day       time.Time
		Text      string
	}
	s.err = errors.Join(s.err, s.tx.Raw(query, args...).Scan(&row).Error)
	figure := models.Figure{Key: key, Count: row.Count, Of: row.Of, Text: row.Text}
	if !row.Day.IsZero() {
		figure.Day = models.Day(row.Day)
	}
	return figure
}

func found(standing models.EvidenceLevel, figures ...models.Figure) models.Finding {
	return models.Finding{Level: standing, Figures: figures}
}

// ifAll finds that standing if the figure counts all that there are, and otherwise that the obligation is not met.
func ifAll(
	standing models.EvidenceLevel,
	figure models.Figure,
	more ...models.Figure,
) models.Finding {
	if figure.Count < figure.Of {
		standing = models.NotMet
	}
	return found(standing, append([]models.Figure{figure}, more...)...)
}

// ifEveryPartner is ifAll for what must hold of each partner in business. It names the first of those that fall short.
func (s *survey) ifEveryPartner(
	standing models.EvidenceLevel,
	key string,
	holds func(models.Register) bool,
) models.Finding {
	if len(s.partners) == 0 && standing == models.Evidenced {
		return found(
			models.BeyondReach,
			models.Figure{Key: "figure.no_partners"},
		) // no document can be pointed to
	}
	var short []string
	for _, partner := range s.partners {
		if !holds(partner) {
			short = append(short, partner.Owner.Name)
		}
	}
	finding := ifAll(
		standing,
		models.Figure{
			Key:   key,
			Count: int64(len(s.partners) - len(short)),
			Of:    int64(len(s.partners)),
		},
	)
	if len(short) > 0 {
		const mostNamed = 5
		if len(short) > mostNamed {
			short = append(short[:mostNamed], "…")
		}
		finding.Figures = append(
			finding.Figures,
			models.Figure{Key: "figure.falling_short", Text: strings.Join(short, ", ")},
		)
	}
	return finding
}

// beyondReach is for what no software could see.
func beyondReach(key string) finder {
	return func(*survey) models.Finding { return found(models.BeyondReach, models.Figure{Key: key}) }
}
