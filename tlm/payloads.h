// Rules of the generic payload that all of the board's targets share.
#pragma once

#include <tlm>

namespace faultline {

// Sets the error response of a payload that uses streaming or byte enables, or is empty.
inline bool refuse_unless_plain(tlm::tlm_generic_payload& payload) {
  if (payload.get_byte_enable_ptr() != nullptr) {
    payload.set_response_status(tlm::TLM_BYTE_ENABLE_ERROR_RESPONSE);
    return true;
  }
  if (payload.get_data_length() == 0 || payload.get_streaming_width() < payload.get_data_length()) {
    payload.set_response_status(tlm::TLM_BURST_ERROR_RESPONSE);
    return true;
  }
  return false;
}

}  // namespace faultline
