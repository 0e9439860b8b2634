package traffic

import (
	"context"
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Forwarded returns a forwarded transaction by Gerbang's reference, with its latest
// steps. A partner is not told its backend.
func (t *Traffic) Forwarded(
	ctx context.Context,
	actor models.Actor,
	reference string,
) (models.ForwardedRecord, error) {
	query := t.db.Session(ctx).Select(withPartnerName).Where("reference = ?", reference)
	row, err := store.One[models.ForwardedTransaction](query)
	if err != nil {
		return models.ForwardedRecord{}, err
	}
	if err := actor.RequireFor(models.ViewMoney.In(row.Mode), row.PartnerID); err != nil {
		return models.ForwardedRecord{}, err
	}
	events, err := t.log.Page(ctx, "",
		store.If("e.object_id = ?", row.Reference),
		store.If("e.object_kind = ?", models.ObjectTransaction),
		// Who has looked at a transaction is for auditors, and no step of it.
		store.If("starts_with(e.action, ?)", "transaction_"),
	)
	if err != nil {
		return models.ForwardedRecord{}, fmt.Errorf("reading the transaction's events: %w", err)
	}
	logged, err := t.loggedRequests(ctx, actor, row, events.Items)
	if err != nil {
		return models.ForwardedRecord{}, err
	}

	record := models.ForwardedRecord{
		ForwardedTransaction: models.ShownTo(actor, row),
		MoreSteps:            events.Older != "",
	}
	for _, event := range slices.Backward(events.Items) {
		record.Steps = append(record.Steps, stepOf(event, logged))
	}
	return record, nil
}

func stepOf(event models.Event, logged []string) models.TransactionStep {
	step := models.TransactionStep{
		At:         event.At,
		Action:     event.Action,
		AnswerCode: event.After["answer_code"],
		ReportedBy: models.Service(event.After["reported_by"]),
		Forged:     event.Forged != nil,
	}
	if event.Before["status"] != "" || event.After["cause"] != "" {
		step.NewStatus = models.TransactionStatus(event.After["status"])
	}
	if slices.Contains(logged, event.Actor.RequestID) {
		step.RequestID = event.Actor.RequestID
	}
	return step
}

// loggedRequests returns the ids of those events' requests that the actor can open.
// A transaction outlives the request log.
func (t *Traffic) loggedRequests(
	ctx context.Context,
	actor models.Actor,
	row models.ForwardedTransaction,
	events []models.Event,
) ([]string, error) {
	if !actor.CanFor(models.ViewRequests.In(row.Mode), row.PartnerID) {
		return nil, nil
	}
	var ids, logged []string
	for _, event := range events {
		ids = withValue(ids, event.Actor.RequestID)
	}
	err := t.db.Session(ctx).
		Table("api_requests").
		Where("request_id in ? and partner_id = ?", ids, row.PartnerID).
		Pluck("request_id", &logged).Error
	if err != nil {
		return nil, fmt.Errorf("finding the transaction's requests: %w", err)
	}
	return logged, nil
}
