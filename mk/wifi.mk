# Tests on a real 802.11s stack. They take minutes, so CI leaves them out.

.PHONY: test-wifi

test-wifi: build ## Test on Linux's own 802.11s and batman-adv, in QEMU; RUN picks tests
	internal/lab/wifi/boot.sh $(TAGS) bin/earshot '$(RUN)'
