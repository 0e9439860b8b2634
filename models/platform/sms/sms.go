// Package sms sends text messages through the HTTP gateway that two people
// approved.
package sms

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

const (
	requestTimeout   = 8 * time.Second
	attemptRetention = 90 * 24 * time.Hour
)

const gatewaySetting store.Setting[models.SMSGateway] = "sms_gateway"

// ErrNoGateway means that none has been approved yet.
var ErrNoGateway = models.Refuse(models.Unavailable, "error.no_sms_gateway")

var errDeclined = models.Refuse(models.Unavailable, "trouble.sms_declined")

// Sender is the way to consumers' phones.
type Sender struct {
	db       *store.DB
	vault    *vault.Vault
	egress   *egress.Client
	provider string
}

// New returns a sender for the provider of that name.
func New(db *store.DB, secrets *vault.Vault, egress *egress.Client, provider string) *Sender {
	s := &Sender{db: db, vault: secrets, egress: egress, provider: provider}
	store.Schedule(db, time.Hour, s.sweep)
	return s
}

// Current returns the gateway in force. The caller has checked who asks.
func Current(db *gorm.DB) (models.SMSGateway, error) {
	return gatewaySetting.Get(db, models.SMSGateway{})
}

// Gateway is Current for a person who asks.
func (s *Sender) Gateway(ctx context.Context, actor models.Actor) (models.SMSGateway, error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return models.SMSGateway{}, err
	}
	return Current(s.db.Session(ctx))
}

// StoreSecret puts a proposed gateway's credential in the vault, and returns its
// name there.
func StoreSecret(tx *store.Tx, secrets *vault.Vault, secret keys.Secret) (string, error) {
	name := "sms_gateway/" + rand.Text()
	return name, secrets.Put(tx, name, secret)
}

// Use makes gateway the one in force, and forgets the credential of the last.
func Use(tx *store.Tx, secrets *vault.Vault, gateway models.SMSGateway) error {
	former, err := Current(tx.DB)
	if err != nil {
		return err
	}
	if err := secrets.Delete(tx, former.SecretName); err != nil {
		return fmt.Errorf("deleting the former SMS gateway's secret: %w", err)
	}
	return gatewaySetting.Set(tx, gateway)
}

// Send gives a message to the gateway, once, and records how that went. It must
// not be called in a transaction.
func (s *Sender) Send(ctx context.Context, message models.SMS) error {
	gateway, err := Current(s.db.Session(ctx))
	if err != nil {
		return err
	}
	if !gateway.Configured() {
		return ErrNoGateway
	}
	status, sendErr := s.call(ctx, gateway, message)
	if sendErr != nil && models.KindOf(sendErr) == models.Internal {
		return sendErr
	}
	// What the gateway said is not kept: many repeat the text, and with it the
	// code.
	attempt := models.SMSAttempt{Recipient: models.MaskCustomers(message.To), Status: status}
	if refusal, ok := errors.AsType[*models.Error](sendErr); ok {
		attempt.Trouble = refusal.Key
	}
	if err := s.db.Session(ctx).Create(&attempt).Error; err != nil {
		return errors.Join(sendErr, fmt.Errorf("recording an SMS attempt: %w", err))
	}
	return sendErr
}

// call returns the HTTP status of the gateway's answer, even beside an error,
// since a failed attempt is recorded with it.
func (s *Sender) call(
	ctx context.Context,
	gateway models.SMSGateway,
	message models.SMS,
) (status int, err error) {
	var secret keys.Secret
	if gateway.SecretName != "" {
		secret, err = s.vault.Get(s.db.Session(ctx), gateway.SecretName)
		if err != nil {
			return 0, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request := gateway.Request(message, secret)
	answer, err := s.egress.Do(ctx, request.Method, egress.Request{
		URL:     request.URL,
		Headers: append(request.Headers, egress.UserAgent),
		Body:    []byte(request.Body),
		Mode:    models.Live,
	})
	if err != nil {
		return answer.Status, err
	}
	if answer.Status/100 != 2 || !bytes.Contains(answer.Body, []byte(gateway.Success)) {
		return answer.Status, errDeclined.With("Status", strconv.Itoa(answer.Status))
	}
	return answer.Status, nil
}

var testTexts = map[models.Language]string{
	models.Indonesian: ": SMS percobaan.",
	models.English:    ": this is a test message.",
}

// SendTest sends a message to the number that was typed, and returns whatever
// kept the gateway from taking it.
func (s *Sender) SendTest(ctx context.Context, actor models.Actor, typed string) error {
	if err := actor.Require(models.Administer); err != nil {
		return err
	}
	number, err := models.ReadOne("number", typed, models.ParseWalletNumber)
	if err != nil {
		return err
	}
	err = s.db.Write(ctx, func(tx *store.Tx) error {
		return audit.Record(tx, models.Event{
			Action: actionSMSTested,
			Actor:  actor.Agent(),
			Object: models.SMSGatewaySetting,
			After:  models.Facts{"number": number},
		})
	})
	if err != nil {
		return err
	}
	text := cmp.Or(testTexts[actor.Reading], testTexts[models.Indonesian])
	return s.Send(ctx, models.SMS{To: number, Text: s.provider + text})
}

var newestFirst = store.Order[models.SMSAttempt]{
	Time: "created_at", ID: "id",
	Key: func(a models.SMSAttempt) (time.Time, int64) { return a.CreatedAt, a.ID },
}

// Attempts returns what has been given to the gateway.
func (s *Sender) Attempts(
	ctx context.Context,
	actor models.Actor,
	cursor string,
) (models.Page[models.SMSAttempt], error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return models.Page[models.SMSAttempt]{}, err
	}
	return newestFirst.Page(s.db.Session(ctx), cursor)
}

type sweepJob struct{}

func (sweepJob) Kind() string { return "sweep_sms_attempts" }

func (s *Sender) sweep(ctx context.Context, _ sweepJob) error {
	cutoff := s.db.Now().Add(-attemptRetention)
	return s.db.Session(ctx).Exec(`delete from sms_attempts where created_at < ?`, cutoff).Error
}
