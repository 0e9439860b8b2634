package callbacks

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// What may wait for one client's one service. Backends that race can pass it by a little.
const (
	maxBacklog      = 10_000
	maxBacklogBytes = 256 << 20
)

const maxKeyLength = 255

// Why a backend's notification is refused.
var (
	ErrTooLarge = models.Refuse(models.Invalid, "problem.too_large")

	errKey             = models.Refuse(models.Invalid, "problem.idempotency_key")
	errKeyReused       = models.Refuse(models.Conflict, "problem.idempotency_key_reused")
	errNotNotification = models.Refuse(models.Invalid, "problem.not_a_notification").At("service")
	errCannotWait      = models.Refuse(models.Invalid, "problem.cannot_wait").At("wait")
	errUnknownClient   = models.Refuse(models.Invalid, "problem.client_unknown").At("client_id")
	errClientEnded     = models.Refuse(models.Invalid, "problem.client_ended").At("client_id")
	errNoURL           = models.Refuse(models.Invalid, "problem.no_url").At("service")
	errServiceScope    = models.Refuse(models.Forbidden, "problem.service_not_allowed")
	errModeScope       = models.Refuse(models.Forbidden, "problem.mode_not_allowed")
	errSuspended       = models.Refuse(models.Conflict, "problem.partner_suspended")
	errBacklog         = models.Refuse(models.Throttled, "problem.backlog_full")
	errNoNotification  = models.Refuse(models.NotFound, "problem.notification_unknown")
)

// errKeyTaken rolls back the loser of a race for one idempotency key.
var errKeyTaken = errors.New("another request has stored this idempotency key")

// NotificationInput is a notification, as a backend hands it over.
type NotificationInput struct {
	IdempotencyKey string
	ClientID       string
	Service        models.Service
	Body           []byte // a JSON object
	Wait           bool   // for the partner's answer
}

// Receipt is a notification's state, as its backend is told it.
type Receipt struct {
	Event    models.Callback
	ClientID string
	Repeated bool // an earlier request with the same key has stored it

	// Answer is the partner's JSON, if the backend waited and it is still kept.
	Answer []byte
}

// notification is an input that has been checked for all that needs no database.
type notification struct {
	NotificationInput
	caller models.ServiceCaller
	spec   models.ServiceSpec
	digest string
	report models.StatusReport // zero unless it tells of a payment
}

// Notify stores a backend's notification for sending, once for each idempotency key.
// If the backend waits, Notify makes the one attempt itself, and the receipt says how
// that ended.
func (c *Callbacks) Notify(
	ctx context.Context,
	caller models.ServiceCaller,
	input NotificationInput,
) (Receipt, error) {
	n, err := c.check(ctx, caller, input)
	if err != nil {
		return Receipt{}, err
	}
	// A repeat gets the first request's result, whatever has become of the client since.
	receipt, err := c.repeat(ctx, n)
	if !errors.Is(err, errNoNotification) {
		return receipt, err
	}
	receipt, err = c.accept(ctx, n)
	if errors.Is(err, errKeyTaken) {
		return c.repeat(ctx, n)
	}
	return receipt, err
}

func (c *Callbacks) check(
	ctx context.Context,
	caller models.ServiceCaller,
	input NotificationInput,
) (notification, error) {
	if !isKey(input.IdempotencyKey) {
		return notification{}, errKey
	}
	spec, err := c.notifiedService(ctx, input.Service)
	if err != nil {
		return notification{}, err
	}
	if !caller.Account.Terms.Scopes.Notify.Covers(spec) {
		return notification{}, errServiceScope.With("Service", string(spec.Code))
	}
	if input.Wait && !slices.Contains(models.AwaitedServices, spec.Code) {
		return notification{}, errCannotWait
	}
	if len(input.Body) > snap.MaxForwardedBody {
		return notification{}, ErrTooLarge
	}
	input.Body, err = snap.Stringify(input.Body)
	if err != nil {
		var problems models.Problems
		problems.Add("body", err)
		return notification{}, problems.Err()
	}
	digest, err := c.digestOf(ctx, input)
	if err != nil {
		return notification{}, err
	}
	n := notification{NotificationInput: input, caller: caller, spec: spec, digest: digest}
	if report, told := snap.NotifiedStatus(spec, input.Body); told {
		n.report = report
	}
	return n, nil
}

func isKey(key string) bool {
	isInvisible := func(r rune) bool { return r <= ' ' || r > '~' }
	return key != "" && len(key) <= maxKeyLength && !strings.ContainsFunc(key, isInvisible)
}

// notifiedService returns a service that the provider can call at a partner.
func (c *Callbacks) notifiedService(
	ctx context.Context,
	code models.Service,
) (models.ServiceSpec, error) {
	services, err := c.catalogue.Current(ctx)
	if err != nil {
		return models.ServiceSpec{}, fmt.Errorf("reading the catalogue: %w", err)
	}
	var codes []string
	for _, service := range services.Notifications() {
		if service.Code == code {
			return service.ServiceSpec, nil
		}
		codes = append(codes, string(service.Code))
	}
	slices.Sort(codes)
	return models.ServiceSpec{}, errNotNotification.With("Choices", strings.Join(codes, ", "))
}

// accept stores a notification whose key is new.
func (c *Callbacks) accept(ctx context.Context, n notification) (Receipt, error) {
	client, partner, err := c.recipientOf(ctx, n)
	if err != nil {
		return Receipt{}, err
	}
	held := models.Caller{Client: client, Partner: partner}.Suspended()
	if n.Wait && held {
		return Receipt{}, errSuspended
	}
	to := lane{clientID: client.ID, service: n.Service}
	if n.Wait {
		if c.waiting.Enter(to) != nil {
			return Receipt{}, errManyWaiting
		}
		defer c.waiting.Leave(to)
	}

	if n.report.Status != "" {
		c.transactions.AwaitRecord(ctx, client.ID, n.report.PartnerReference)
	}
	var event models.Callback
	err = c.db.Write(ctx, func(tx *store.Tx) error {
		event, err = c.insert(tx, n, client)
		return err
	})
	if err != nil {
		return Receipt{}, err
	}
	if n.Wait {
		return c.sendNow(ctx, n, event), nil
	}
	c.reportPayment(n, event)
	event.Held = held
	return Receipt{Event: event, ClientID: n.ClientID}, nil
}

// recipientOf returns the client that a notification is for, if it can be sent to it.
func (c *Callbacks) recipientOf(
	ctx context.Context,
	n notification,
) (models.Client, models.Partner, error) {
	// No client's id is longer, and PostgreSQL refuses some bytes.
	client, partner, err := access.Identify(c.db.Session(ctx), models.Storable(n.ClientID, 64))
	switch {
	case errors.Is(err, models.ErrUnknownClient) && partner.ID != 0 && partner.Ended():
		err = errClientEnded
	case errors.Is(err, models.ErrUnknownClient):
		err = errUnknownClient
	case err == nil:
		err = c.authorize(ctx, n.caller, client.Mode)
	}
	if err != nil {
		return models.Client{}, models.Partner{}, err
	}
	if client.NotifiedAt(partner.Dossier).For(n.spec) == "" {
		return models.Client{}, models.Partner{}, errNoURL.With("Service", string(n.Service))
	}
	return client, partner, nil
}

// authorize refuses a mode that the caller's account lacks, and live traffic while that
// is closed: a restore may have brought back a token that had been revoked.
func (c *Callbacks) authorize(ctx context.Context, caller models.ServiceCaller, mode models.Mode) error {
	if !slices.Contains(caller.Account.Terms.Scopes.Notify.Modes, mode) {
		return errModeScope.With("Mode", string(mode))
	}
	if mode != models.Live {
		return nil
	}
	return c.restores.RequireOpen(ctx)
}

// A notification that is waited for is never due, so no dispatcher sends it.
const insertNotification = `
	insert into callbacks (
		client_id, partner_id, mode, topup_id, reference, outcome, balance_after,
		service, body_size, created_at, tried_since, due_at
	)
	values ($1, $2, $3, 0, $4, '', 0, $5, $6, $7, $7, case when not $8 then $7::timestamptz end)
	returning id`

func (c *Callbacks) insert(tx *store.Tx, n notification, client models.Client) (models.Callback, error) {
	event := n.event(client, tx)
	claimed := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&event.Notification)
	if claimed.Error != nil {
		return models.Callback{}, fmt.Errorf("storing the idempotency key: %w", claimed.Error)
	}
	if claimed.RowsAffected == 0 {
		return models.Callback{}, errKeyTaken
	}
	if !n.Wait {
		if err := checkBacklog(tx.DB, event); err != nil {
			return models.Callback{}, err
		}
		if err := c.keep(tx, event, n.Body); err != nil {
			return models.Callback{}, err
		}
	}
	readID := func(scan store.Scan) error { return scan(&event.ID) }
	err := tx.Each(readID, insertNotification,
		event.ClientID, event.PartnerID, string(event.Mode), event.Reference,
		string(event.Service), event.BodySize, tx.Now, n.Wait)
	if err != nil {
		return models.Callback{}, fmt.Errorf("storing the notification: %w", err)
	}
	return event, audit.Record(tx, models.Event{
		Action:    actionNotificationAccepted,
		Actor:     n.caller.Agent(),
		Object:    event.Object(),
		PartnerID: event.PartnerID,
		After:     models.Facts{"service": string(event.Service), "mode": string(event.Mode)},
	})
}

func (n notification) event(client models.Client, tx *store.Tx) models.Callback {
	reference := "NT" + tx.Now.In(models.WIB).Format("060102150405") + rand.Text()[:10]
	partnerReference := models.Storable(models.Redact(snap.NotifiedReference(n.spec, n.Body)), 64)
	return models.Callback{
		ClientID:   client.ID,
		PartnerID:  client.PartnerID,
		Mode:       client.Mode,
		Reference:  reference,
		Service:    n.Service,
		BodySize:   len(n.Body),
		CreatedAt:  tx.Now,
		Status:     models.CallbackQueued,
		TriedSince: tx.Now,
		Notification: models.Notification{
			Reference:        reference,
			AccountID:        n.caller.Account.ID,
			Sender:           n.caller.Account.Terms.Name,
			IdempotencyKey:   n.IdempotencyKey,
			ContentDigest:    n.digest,
			PartnerReference: partnerReference,
			Waited:           n.Wait,
			KeptUntil:        tx.Now.Add(keptFor),
		},
	}
}

func checkBacklog(db *gorm.DB, event models.Callback) error {
	const query = `select count(*), coalesce(sum(body_size), 0) from callbacks
		where client_id = ? and service = ? and due_at is not null`
	var count, size int
	if err := db.Raw(query, event.ClientID, event.Service).Row().Scan(&count, &size); err != nil {
		return fmt.Errorf("measuring the client's backlog: %w", err)
	}
	if count >= maxBacklog || size+event.BodySize > maxBacklogBytes {
		return errBacklog.With("Count", strconv.Itoa(count))
	}
	return nil
}

// reportPayment updates the forwarded payment that a notification tells of, if there is one.
func (c *Callbacks) reportPayment(n notification, event models.Callback) {
	report := n.report
	if report.Status == "" {
		return
	}
	report.AskedAt = event.CreatedAt
	client := models.Client{
		ID:        event.ClientID,
		PublicID:  n.ClientID,
		PartnerID: event.PartnerID,
		Mode:      event.Mode,
	}
	c.transactions.Report(client, n.caller.Agent(), report)
}
