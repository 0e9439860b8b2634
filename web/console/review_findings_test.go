package console_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/reviews"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (s site) findings() models.PartnerReview {
	s.t.Helper()
	review, err := s.PartnerReviews.Get(s.t.Context(), s.As(models.Officer), s.Alfa.ID)
	Must(s.t, err)
	return review
}

// sendReview has the officer send Alfa's review to be signed.
func (s site) sendReview() models.Change {
	s.t.Helper()
	officer := s.As(models.Officer)
	id, err := s.PartnerReviews.Propose(s.t.Context(), officer, s.Alfa.ID, reviews.Input{
		Version: s.findings().Partner.Version,
		Tier:    models.MediumRisk,
		Outcome: "go_on",
		Reason:  "Looked at.",
	})
	Must(s.t, err)
	change, err := s.Approvals.Get(s.t.Context(), s.As(models.Supervisor), id)
	Must(s.t, err)
	return change
}

func TestASignedReviewHasWhatItsOfficerSawAndEachDayOnce(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	s.Topup(s.Alfa, Wallet, 25_000*models.Rupiah)
	_, err := s.AddClient(ctx, s.Alfa, "Kasir", nil)
	Must(t, err)
	s.Edit(s.Alfa, models.Form{"brand": "Baru"})
	s.Clock.Set(Start.AddDate(1, 0, 5))
	s.Topup(s.Alfa, Wallet, 40_000*models.Rupiah)

	first := s.sendReview()
	Equal(t, "what changed", first.After["changed_fields"], "brand,other_clients")
	Equal(t, "the new client", first.After["new_clients"], "Kasir")
	Equal(t, "the first volume", first.After["review_volume"], "25000.00")
	officer := s.visitAs(models.Officer)
	officer.get(paths.Home).expect(t, http.StatusOK, "2 overdue")
	officer.get(paths.PartnerReviews+"?status=review_late").
		expect(t, http.StatusOK, s.Alfa.Name, s.Bravo.Name)
	Must(t, s.Approve(ctx, first.ID, nil))
	officer.get(paths.SignedReviews+"?format=csv").
		expect(t, http.StatusOK, "Other live clients", "Kasir").lacks(t, "Callback URL")

	page := paths.PartnerReview(s.Alfa.ID)
	finance := s.visitAs(models.Finance)
	finance.get(page).expect(t, http.StatusOK, "Volume paid").
		lacks(t, "Fraud cases", "closed as", `"`+paths.Change(first.ID)+`"`)
	finance.get(paths.Change(first.ID)).expect(t, http.StatusForbidden)
	finance.get(paths.SignedReviews).expect(t, http.StatusForbidden)
	s.visit(s.Alfa.PIC).get(page).expect(t, http.StatusOK, "No review is due").
		lacks(t, "Not confirmed", "Confirm the dossier")

	s.Clock.Set(Start.AddDate(1, 0, 6))
	Equal(t, "the next volume", s.sendReview().After["review_volume"], "40000.00")
}

func TestAnEntryIsUnusedOnlyIfItWasListedAndWatchedForNinetyDays(t *testing.T) {
	t.Parallel()
	s := start(t)
	unused := func() (entries []string) {
		for _, address := range s.findings().Unused {
			entries = append(entries, address.Entry)
		}
		return entries
	}
	s.Edit(s.Alfa, models.Form{"whitelist": "198.51.100.1"})
	equalLists(t, "at once", unused(), nil)
	s.Clock.Set(Start.AddDate(0, 0, 91))
	s.Edit(s.Alfa, models.Form{"whitelist": "198.51.100.1 198.51.100.2"})
	equalLists(t, "after 91 days", unused(), []string{"198.51.100.1"})
	s.SQL(`update goose_db_version set tstamp = case
		when version_id < 31 then timestamp '2025-01-01' else timestamp '2026-05-01' end`)
	equalLists(t, "soon after an upgrade", unused(), nil)
}

func TestAConfirmationCoversTheCorrectionsThatWaitedAndNoOthers(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	warned := func() (keys []string) {
		change := s.sendReview()
		for _, warning := range change.Warnings {
			keys = append(keys, warning.Key)
		}
		Must(t, s.Approvals.Withdraw(ctx, s.As(models.Officer), change.ID))
		return keys
	}
	correction, err := s.ProposeEdit(ctx, s.Alfa, "Renamed.", models.Form{"brand": "Baru"})
	Must(t, err)
	Must(t, s.PartnerReviews.Confirm(ctx, s.Alfa.PIC.Actor, s.Alfa.ID, 1))
	s.visit(s.Alfa.PIC).get(paths.PartnerReview(s.Alfa.ID)).
		expect(t, http.StatusOK, "Nothing more is asked").lacks(t, "Confirm the dossier")
	s.Clock.Advance(time.Minute)
	equalLists(t, "while it waits", warned(), []string{"warning.uncorrected"})
	Must(t, s.Approve(ctx, correction, nil))
	equalLists(t, "once it is approved", warned(), nil)
	s.Edit(s.Alfa, models.Form{"brand": "Lain"})
	equalLists(t, "after another edit", warned(), []string{"warning.confirmed_earlier"})
}
