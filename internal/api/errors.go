package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
)

// An Error is the body of every failure.
type Error struct {
	Status int `json:"status"`
	// Code is for programs, and keeps its meaning from one version to the next. If it is
	// empty, the general code of the Status is sent.
	Code Code `json:"code"`
	// Message is for people, and may be reworded.
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }

// MarshalJSON sees to it that no failure is sent without a code.
func (e Error) MarshalJSON() ([]byte, error) {
	type plain Error // which lacks this method
	e.Code = cmp.Or(e.Code, generalCode(e.Status))
	return json.Marshal(plain(e))
}

// A Code says which failure an Error is. Later versions may add more, so a client
// that meets an unknown one should go by the status.
type Code string

// The general codes, which say no more than the status does.
const (
	CodeBadRequest     Code = "bad_request"
	CodeUnauthorized   Code = "unauthorized"
	CodeForbidden      Code = "forbidden"
	CodeNotFound       Code = "not_found"
	CodeTimeout        Code = "timeout"
	CodeConflict       Code = "conflict"
	CodeRemoved        Code = "removed"
	CodeLengthRequired Code = "length_required"
	CodeTooLarge       Code = "too_large"
	CodeBusy           Code = "busy"
	CodeBlocked        Code = "blocked"
	CodeBadGateway     Code = "bad_gateway"
	CodeUnavailable    Code = "unavailable"
	CodeNoRoom         Code = "no_room"
	CodeFailed         Code = "failed"
)

// The codes of names, files, pins and the blocklist.
const (
	CodeBadName       Code = "bad_name"
	CodeUnknownName   Code = "unknown_name"
	CodeUnknownFile   Code = "unknown_file"
	CodeNotHeld       Code = "not_held"
	CodeNameTaken     Code = "name_taken"
	CodePublished     Code = "published"
	CodeNotPublished  Code = "not_published"
	CodeNoKeeper      Code = "no_keeper"
	CodeNotPinned     Code = "not_pinned"
	CodeTooManyPins   Code = "too_many_pins"
	CodePinQuota      Code = "pin_quota"
	CodeNotBlocked    Code = "not_blocked"
	CodeTooManyBlocks Code = "too_many_blocks"
)

// The codes of the web and the vault.
const (
	CodeNotShareable      Code = "not_shareable"
	CodeBadCapability     Code = "bad_capability"
	CodeUnknownCapability Code = "unknown_capability"
	CodeBadScheme         Code = "bad_scheme"
	CodeReadOnly          Code = "read_only"
	CodeTooFewRouters     Code = "too_few_routers"
	CodeTooFewShares      Code = "too_few_shares"
	CodeNoSteward         Code = "no_steward"
	CodeHolderFailed      Code = "holder_failed"
)

var generalCodes = map[int]Code{
	http.StatusBadRequest:                 CodeBadRequest,
	http.StatusUnauthorized:               CodeUnauthorized,
	http.StatusForbidden:                  CodeForbidden,
	http.StatusNotFound:                   CodeNotFound,
	http.StatusRequestTimeout:             CodeTimeout,
	http.StatusConflict:                   CodeConflict,
	http.StatusGone:                       CodeRemoved,
	http.StatusLengthRequired:             CodeLengthRequired,
	http.StatusRequestEntityTooLarge:      CodeTooLarge,
	http.StatusTooManyRequests:            CodeBusy,
	http.StatusUnavailableForLegalReasons: CodeBlocked,
	http.StatusBadGateway:                 CodeBadGateway,
	http.StatusServiceUnavailable:         CodeUnavailable,
	http.StatusGatewayTimeout:             CodeTimeout,
	http.StatusInsufficientStorage:        CodeNoRoom,
}

func generalCode(status int) Code { return cmp.Or(generalCodes[status], CodeFailed) }

// CodeOf returns the code of the Error that err is or wraps, or else "".
func CodeOf(err error) Code {
	if e, ok := errors.AsType[*Error](err); ok {
		return cmp.Or(e.Code, generalCode(e.Status))
	}
	return ""
}

// codeOfOldDaemon stands in for a daemon that sends no codes. Such daemons will not
// change their wording, so this is the one place where a message may be matched.
func codeOfOldDaemon(e *Error) Code {
	switch {
	case e.Status == http.StatusNotFound && strings.Contains(e.Message, "no file in the mesh has the name"):
		return CodeUnknownName
	case e.Status == http.StatusConflict && strings.Contains(e.Message, "the name belongs to another router"):
		return CodeNameTaken
	}
	return generalCode(e.Status)
}
