import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.Date;
import java.sql.Timestamp;
import java.util.Arrays;
import java.util.HexFormat;
import org.tikv.common.codec.Codec.BytesCodec;
import org.tikv.common.codec.CodecDataOutput;
import org.tikv.common.codec.MetaCodec;
import org.tikv.common.codec.TableCodec;
import org.tikv.common.key.RowKey;
import org.tikv.common.meta.TiTableInfo;
import org.tikv.common.types.DataType;
import org.tikv.shade.com.fasterxml.jackson.databind.JsonNode;
import org.tikv.shade.com.fasterxml.jackson.databind.ObjectMapper;

/** Has TiKV's Java client encode each line of JSON, and prints a line of hexadecimal for it. */
final class Encoder {
  private static final HexFormat HEX = HexFormat.of();

  public static void main(String[] arguments) throws Exception {
    var json = new ObjectMapper();
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      JsonNode request = json.readTree(line);
      var table = json.treeToValue(request.get("table"), TiTableInfo.class);
      var values = new Object[table.getColumns().size()];
      Arrays.setAll(values, at -> value(table.getColumn(at).getType(), request.get("row").get(at)));

      byte[] key = key(table, request.get("handle").asLong(), values);
      var bound = new CodecDataOutput();
      BytesCodec.writeBytes(bound, key);
      var meta = new CodecDataOutput();
      MetaCodec.encodeHashDataKey(
          meta,
          MetaCodec.encodeDatabaseID(request.get("database").asLong()).toByteArray(),
          MetaCodec.tableKey(table.getId()).toByteArray());
      boolean isFormat2 = request.get("format").asInt() == 2;
      byte[] row = TableCodec.encodeRow(table.getColumns(), values, table.isPkHandle(), isFormat2);
      for (byte[] bytes : new byte[][] {key, bound.toBytes(), meta.toBytes(), row}) {
        System.out.print(HEX.formatHex(bytes) + " ");
      }
      System.out.println();
    }
  }

  /** The client has no common handles, but one is made of the same datums as an index's key. */
  private static byte[] key(TiTableInfo table, long handle, Object[] values) {
    byte[] key = RowKey.toRowKey(table.getId(), handle).getBytes();
    if (table.getIndices().isEmpty()) {
      return key;
    }
    var common = new CodecDataOutput();
    common.write(key, 0, key.length - Long.BYTES);
    for (var part : table.getIndices().get(0).getIndexColumns()) {
      int at = part.getOffset();
      table.getColumn(at).getType().encode(common, DataType.EncodeType.KEY, values[at]);
      values[at] = null;
    }
    return common.toBytes();
  }

  private static Object value(DataType type, JsonNode cell) {
    if (cell.isNull()) {
      return null;
    }
    String text = cell.asText();
    return switch (type.getType()) {
      case TypeTiny, TypeShort, TypeInt24, TypeLong, TypeLonglong, TypeYear, TypeBit, TypeDuration ->
          new BigInteger(text).longValue();
      case TypeFloat -> Float.valueOf(text);
      case TypeDouble -> Double.valueOf(text);
      case TypeNewDecimal -> new BigDecimal(text);
      case TypeDate -> Date.valueOf(text);
      case TypeDatetime, TypeTimestamp -> Timestamp.valueOf(text);
      case TypeEnum -> Integer.valueOf(text);
      default -> HEX.parseHex(text);
    };
  }
}
