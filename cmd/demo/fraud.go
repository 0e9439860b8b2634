package demo

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

const sampleList = `No. HP;Perangkat;IP;Nama;Rekening
0899-0000-810;;;Badu Fiktif;
0899-0000-890;emulator-contoh-01;;;
;;192.0.2.0/24;PT Pinjol Fiktif Abadi;9990001234
`

// suspect is the number of a wallet that only this step uses.
func suspect(n int) string { return fmt.Sprintf("628990000%d", 800+n) }

// raiseFraudCases sends orders that the rules fire on, and has risk work some
// of the cases. No rule is left that holds or blocks a client and wallet of
// demo.json.
func (s *story) raiseFraudCases(ctx context.Context) error {
	if err := s.setUpSuspects(ctx); err != nil {
		return err
	}
	const rarelyLarge = "Kios jarang melayani nominal sebesar ini."
	err := s.editRule(ctx, 0, models.LargeAmount, rarelyLarge, func(rule *models.Rule) {
		rule.Name = "Nominal besar di kios"
		rule.PartnerID = s.kiosk.ID
		rule.Limits.Amount = 3 * million
		rule.Action = models.RuleHold
		rule.HoldHours = 168
		rule.Score = 40
	})
	if err != nil {
		return err
	}
	if err := s.orderSuspiciously(ctx); err != nil {
		return err
	}
	if err := s.workCases(ctx); err != nil {
		return err
	}
	return s.editRule(ctx, 5, "", "Separuh kasusnya alarm palsu.", func(rule *models.Rule) {
		rule.Limits.Amount = 9_750_000 * models.Rupiah
	})
}

// setUpSuspects imports the watch list, and opens the suspects' wallets.
func (s *story) setUpSuspects(ctx context.Context) error {
	list := watchlist.ImportInput{
		Source:    "Daftar Contoh Asosiasi",
		ExpiresOn: s.now.AddDate(1, 0, 0),
	}
	_, err := s.Watchlist.Import(
		ctx,
		s.As(models.Risk),
		list,
		"daftar-contoh.csv",
		[]byte(sampleList),
	)
	if err != nil {
		return err
	}
	for n := range 11 {
		name := "Konsumen Rekaan " + strconv.Itoa(n+1)
		_, err := s.OpenWallet(ctx, suspect(n), name, models.Registered, models.WalletActive)
		if err != nil {
			return err
		}
	}
	return nil
}

// workCases has a partner report a customer, and risk work three cases.
func (s *story) workCases(ctx context.Context) error {
	report := fraud.ReportInput{
		Customer: suspect(0),
		Reason:   "Kasir melihat orang yang sama membawa banyak ponsel.",
	}
	if err := s.Fraud.Report(ctx, s.live.PIC.Actor, s.live.ID, report); err != nil {
		return err
	}
	const note = "Sudah meminta rekaman kasir kepada mitra."
	if err := s.workCase(ctx, suspect(0), "", note); err != nil {
		return err
	}
	const tuition = "Pemilik dompet membenarkan: pembayaran uang kuliah."
	if err := s.workCase(ctx, suspect(8), models.CaseFalseAlarm, tuition); err != nil {
		return err
	}
	const mule = "Dompet penampung. Sudah diteruskan ke unit kepatuhan."
	return s.workCase(ctx, suspect(9), models.CaseFraud, mule)
}

type suspiciousOrder struct {
	partner *sample.Partner
	suspect int
	rupiah  models.Money
	details models.OrderDetails
}

func (s *story) suspiciousOrders() []suspiciousOrder {
	orders := slices.Repeat([]suspiciousOrder{{partner: s.live, suspect: 0, rupiah: 95_000}}, 12)
	device := models.OrderDetails{DeviceID: "android-contoh-7f3a"}
	for n := range 7 {
		order := suspiciousOrder{partner: s.live, suspect: n, rupiah: 200_000, details: device}
		orders = append(orders, order)
	}
	jakarta := models.OrderDetails{Latitude: "-6.2", Longitude: "106.82"}
	makassar := models.OrderDetails{Latitude: "-5.15", Longitude: "119.43"}
	return append(orders, []suspiciousOrder{
		{partner: s.other, suspect: 6, rupiah: 500_000, details: jakarta},
		{partner: s.other, suspect: 6, rupiah: 500_000, details: makassar},
		{partner: s.kiosk, suspect: 7, rupiah: 4_500_000},
		{partner: s.kiosk, suspect: 7, rupiah: 3_800_000},
		{partner: s.other, suspect: 8, rupiah: 9_500_000},
		{partner: s.other, suspect: 9, rupiah: 9_900_000},
		{partner: s.other, suspect: 9, rupiah: 9_900_000},
		{partner: s.live, suspect: 10, rupiah: 750_000},
	}...)
}

func (s *story) orderSuspiciously(ctx context.Context) error {
	for i, order := range s.suspiciousOrders() {
		caller, err := s.Caller(ctx, order.partner)
		if err != nil {
			return err
		}
		order.details.Channel = "95221"
		_, err = s.Topups.Order(ctx, caller, models.Order{
			PartnerReference: fmt.Sprintf("KSR-%05d", i+1),
			ExternalID:       fmt.Sprintf("9%09d", i+1),
			Customer:         suspect(order.suspect),
			Net:              order.rupiah * models.Rupiah,
			Details:          order.details,
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// editRule tries a rule and saves it: a new one of that kind, or the one with that number.
func (s *story) editRule(
	ctx context.Context,
	number int64,
	kind models.RuleKind,
	reason string,
	edit func(*models.Rule),
) error {
	risk := s.As(models.Risk)
	base, err := s.Fraud.Base(ctx, risk, number, string(kind))
	if err != nil {
		return err
	}
	input := fraud.RuleInput{Rule: base, Reason: reason}
	edit(&input.Rule)
	trial, err := s.Fraud.Try(ctx, risk, base, input)
	if err != nil {
		return err
	}
	input.Tried = trial.Rule.Digest()
	_, _, err = s.Fraud.SaveRule(ctx, risk, base, input)
	return err
}

// workCase takes the open case about a customer, and closes it, or with no outcome writes a note.
func (s *story) workCase(
	ctx context.Context,
	customer string,
	outcome models.CaseStatus,
	finding string,
) error {
	risk := s.As(models.Risk)
	open, err := s.Fraud.Cases(ctx, risk, fraud.CaseFilter{Search: customer})
	if err != nil {
		return err
	}
	if len(open.Items) == 0 {
		return fmt.Errorf("no rule has opened a case about %s", customer)
	}
	id := open.Items[0].ID
	if err := s.Fraud.Assign(ctx, risk, id, risk.ID); err != nil {
		return err
	}
	if outcome == "" {
		return s.Fraud.Note(ctx, risk, id, finding)
	}
	return s.Fraud.Close(ctx, risk, id, fraud.CloseInput{Outcome: outcome, Finding: finding})
}
