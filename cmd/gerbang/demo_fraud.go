package main

import (
	"context"
	"errors"
	"fmt"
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

// suspect is the number of a wallet that only this chapter uses.
func suspect(n int) string { return fmt.Sprintf("628990000%d", 800+n) }

// meetFraud sends orders that the rules fire on, and has risk work some of the cases. No rule is left that holds or blocks a client and wallet of demo.json.
func (s *story) meetFraud(ctx context.Context) error {
	risk := s.As(models.Risk)
	_, err := s.Watchlist.Import(
		ctx,
		risk,
		watchlist.ImportInput{Source: "Daftar Contoh Asosiasi", ExpiresOn: s.now.AddDate(1, 0, 0)},
		"daftar-contoh.csv",
		[]byte(sampleList),
	)
	for n := range 11 {
		_, openErr := s.OpenWallet(
			ctx,
			suspect(n),
			"Konsumen Rekaan "+strconv.Itoa(n+1),
			models.Registered,
			models.WalletActive,
		)
		err = errors.Join(err, openErr)
	}
	if err := errors.Join(
		err,
		s.editRule(
			ctx,
			0,
			models.LargeAmount,
			"Kios jarang melayani nominal sebesar ini.",
			func(rule *models.Rule) {
				rule.Name = "Nominal besar di kios"
				rule.PartnerID = s.kiosk.ID
				rule.Limits.Amount = 3 * million
				rule.Action = models.RuleHold
				rule.HoldHours = 168
				rule.Score = 40
			},
		),
	); err != nil {
		return err
	}
	if err := s.orderSuspiciously(ctx); err != nil {
		return err
	}
	return errors.Join(
		s.Fraud.Report(
			ctx,
			s.live.PIC.Actor,
			s.live.ID,
			fraud.ReportInput{
				Customer: suspect(0),
				Reason:   "Kasir melihat orang yang sama membawa banyak ponsel.",
			},
		),
		s.workCase(ctx, suspect(0), "", "Sudah meminta rekaman kasir kepada mitra."),
		s.workCase(
			ctx,
			suspect(8),
			models.CaseFalseAlarm,
			"Pemilik dompet membenarkan: pembayaran uang kuliah.",
		),
		s.workCase(
			ctx,
			suspect(9),
			models.CaseFraud,
			"Dompet penampung. Sudah diteruskan ke unit kepatuhan.",
		),
		s.editRule(
			ctx,
			5,
			"",
			"Separuh kasusnya alarm palsu.",
			func(rule *models.Rule) { rule.Limits.Amount = 9_750_000 * models.Rupiah },
		),
	)
}

func (s *story) orderSuspiciously(ctx context.Context) (err error) {
	serial := 0
	order := func(partner *sample.Partner, wallet int, thousands models.Money, details models.OrderDetails) {
		serial++
		caller, callerErr := s.Caller(ctx, partner)
		details.Channel = "95221"
		_, orderErr := s.Topups.Order(ctx, caller, models.Order{
			PartnerReference: fmt.Sprintf(
				"KSR-%05d",
				serial,
			),
			ExternalID: fmt.Sprintf("9%09d", serial),
			Customer:   suspect(wallet),
			Net:        thousands * 1000 * models.Rupiah,
			Details:    details,
		})
		err = errors.Join(err, callerErr, orderErr)
	}
	for range 12 {
		order(s.live, 0, 95, models.OrderDetails{})
	}
	for wallet := range 7 {
		order(s.live, wallet, 200, models.OrderDetails{DeviceID: "android-contoh-7f3a"})
	}
	order(s.other, 6, 500, models.OrderDetails{Latitude: "-6.2", Longitude: "106.82"}) // Jakarta,
	order(
		s.other,
		6,
		500,
		models.OrderDetails{Latitude: "-5.15", Longitude: "119.43"},
	) // and Makassar a moment later
	order(s.kiosk, 7, 4500, models.OrderDetails{})
	order(s.kiosk, 7, 3800, models.OrderDetails{})
	order(s.other, 8, 9500, models.OrderDetails{})
	order(s.other, 9, 9900, models.OrderDetails{})
	order(s.other, 9, 9900, models.OrderDetails{})
	order(s.live, 10, 750, models.OrderDetails{})
	return err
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
	if err != nil || len(open.Items) == 0 {
		return errors.Join(err, fmt.Errorf("no rule has opened a case about %s", customer))
	}
	id := open.Items[0].ID
	if err = s.Fraud.Assign(ctx, risk, id, risk.ID); outcome == "" {
		return errors.Join(err, s.Fraud.Note(ctx, risk, id, finding))
	}
	return errors.Join(
		err,
		s.Fraud.Close(ctx, risk, id, fraud.CloseInput{Outcome: outcome, Finding: finding}),
	)
}
