package api

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/earshot-mesh/earshot/sublayer"
)

// Headers of the vault's routes. A capability is never part of a URL, where
// proxies and browsers would log it.
const (
	CapabilityHeader = "Earshot-Capability"
	VersionHeader    = "Earshot-Version"
	TagHeader        = "Earshot-Tag"
	// OthersHeader has the tags of the versions that are kept beside the one that is read.
	OthersHeader = "Earshot-Other-Versions"
)

// VaultStatus is the vault's part of a Status.
type VaultStatus struct {
	Quota  int64 `json:"quota"`
	Used   int64 `json:"used"`
	Shares int   `json:"shares"`
	// Stewarded counts the files that this router keeps track of.
	Stewarded int `json:"stewarded"`
	// BlocksRead is for this router's clients, and BlockHops the hops that they came.
	BlocksRead    int64 `json:"blocks_read"`
	BlockHops     int64 `json:"block_hops"`
	SharesCopied  int64 `json:"shares_copied"`
	SharesRebuilt int64 `json:"shares_rebuilt"`
}

// A VaultVersion is one version of a private file.
type VaultVersion struct {
	// ID is what logs call the file. It opens nothing.
	ID      string `json:"id"`
	Version uint32 `json:"version"`
	// Tag names the version. Two that were written apart may have the same number.
	Tag    string `json:"tag"`
	Size   int64  `json:"size"`
	Shares int    `json:"shares"`
	Need   int    `json:"need"`
}

// A VaultReceipt is the one answer that has a file's capabilities.
type VaultReceipt struct {
	VaultVersion
	Capability     string `json:"capability"`
	ReadCapability string `json:"read_capability"`
}

// A VaultFile says where a private file's shares are.
type VaultFile struct {
	VaultVersion
	// Found counts the different shares that are valid and in reach.
	Found int `json:"found"`
	// Bears is how many more holders can be lost, whichever they are. It is −1
	// if Found is less than Need.
	Bears   int               `json:"bears"`
	Holders []VaultHolder     `json:"holders"`
	Steward sublayer.RouterID `json:"steward"`
	// Reads and Updates are the steward's fading counts.
	Reads   uint32       `json:"recent_reads"`
	Updates uint32       `json:"recent_updates"`
	Others  []VaultOther `json:"others,omitempty"`
}

// A VaultOther is a version that is kept beside the one that readers get. Either neither
// writer knew of the other's version, or it is the later one and is out of reach.
type VaultOther struct {
	VaultVersion
	// Found counts the different shares whose holders are in reach.
	Found int `json:"found"`
	// Router is the one through which it was written.
	Router sublayer.RouterID `json:"router"`
	Name   string            `json:"name"`
}

// A VaultHolder is a router with a share.
type VaultHolder struct {
	Router sublayer.RouterID `json:"router"`
	Name   string            `json:"name"`
	// Share counts from 1.
	Share int    `json:"share"`
	State string `json:"state"`
	Hops  int    `json:"hops"`
}

// The states of a VaultHolder.
const (
	ShareSound       = "sound"
	ShareDamaged     = "damaged"
	ShareUnreachable = "unreachable"
)

// A VaultUpload is a private file to store. Shares and Need may be 0, for the
// default or for what the file had.
type VaultUpload struct {
	Body io.Reader
	// Size is −1 if it is not known.
	Size         int64
	Shares, Need int
	// Replace has tags. An update is then refused if the file has any other version.
	Replace []string
}

// VaultPut stores a new private file.
func (c *Client) VaultPut(ctx context.Context, u VaultUpload) (r VaultReceipt, err error) {
	err = c.vaultCall(ctx, http.MethodPost, "/vault", "", &u, &r)
	return r, err
}

// VaultUpdate replaces a private file.
func (c *Client) VaultUpdate(ctx context.Context, capability string, u VaultUpload) (v VaultVersion, err error) {
	err = c.vaultCall(ctx, http.MethodPut, "/vault", capability, &u, &v)
	return v, err
}

// VaultRemove deletes a private file.
func (c *Client) VaultRemove(ctx context.Context, capability string) error {
	return c.vaultCall(ctx, http.MethodDelete, "/vault", capability, nil, nil)
}

// VaultDescribe says where a private file's shares are.
func (c *Client) VaultDescribe(ctx context.Context, capability string) (f VaultFile, err error) {
	err = c.vaultCall(ctx, http.MethodGet, "/api/v1/vault", capability, nil, &f)
	return f, err
}

// VaultGet returns the answer with a private file, whose body the caller must close.
func (c *Client) VaultGet(ctx context.Context, capability string) (*http.Response, error) {
	return c.VaultGetVersion(ctx, capability, "")
}

// VaultGetVersion is VaultGet for the version with a tag, unless that is empty.
func (c *Client) VaultGetVersion(ctx context.Context, capability, tag string) (*http.Response, error) {
	path := "/vault"
	if tag != "" {
		path += "?version=" + url.QueryEscape(tag)
	}
	req, err := c.vaultRequest(ctx, http.MethodGet, path, capability, nil)
	if err != nil {
		return nil, err
	}
	return c.Do(req)
}

func (c *Client) vaultCall(ctx context.Context, method, path, capability string, u *VaultUpload, answer any) error {
	req, err := c.vaultRequest(ctx, method, path, capability, u)
	if err != nil {
		return err
	}
	return c.decode(req, answer)
}

func (c *Client) vaultRequest(ctx context.Context, method, path, capability string, u *VaultUpload) (*http.Request, error) {
	var body io.Reader
	if u != nil && u.Size != 0 {
		body = u.Body
	}
	req, err := c.NewRequest(ctx, method, path, body)
	if err != nil {
		return nil, err
	}
	if capability != "" {
		req.Header.Set(CapabilityHeader, capability)
	}
	if u != nil {
		query := url.Values{}
		for key, n := range map[string]int{"shares": u.Shares, "need": u.Need} {
			if n != 0 {
				query.Set(key, strconv.Itoa(n))
			}
		}
		if len(u.Replace) > 0 {
			query.Set("replace", strings.Join(u.Replace, ","))
		}
		req.URL.RawQuery, req.ContentLength = query.Encode(), u.Size
		req.Header.Set("Expect", "100-continue") // so that a refusal costs no upload
	}
	return req, nil
}
