import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.Iterator;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/**
 * Runs a SQL job, which Spark's own SQL shell refuses to do in cluster mode.
 *
 * <p>The operator carries the compiled class; `make generate` rebuilds it. It uses only what is the
 * same from Spark 2.4 to 4, and from Java 8 on.
 */
public final class SparkYarnSql {
  private static final int QUOTED_CHARACTERS = 80;

  private SparkYarnSql() {}

  /** Takes the path of a file with a line number and a statement in turn, each ended by NUL. */
  public static void main(String[] args) throws Exception {
    byte[] script = Files.readAllBytes(Paths.get(args[0]));
    String[] fields = new String(script, StandardCharsets.UTF_8).split("\0");
    SparkSession spark = session();
    for (int index = 0; index < fields.length; index += 2) {
      String statement = fields[index + 1];
      try {
        print(spark.sql(statement));
      } catch (Exception cause) {
        String place = "statement " + (index / 2 + 1) + " on line " + fields[index];
        String message = place + " (" + opening(statement) + ") failed: " + reason(cause);
        throw new java.sql.SQLException(message, cause);
      }
    }
    spark.stop();
  }

  /** By reflection, because Spark 4 moved the builder's methods to another class. */
  private static SparkSession session() throws ReflectiveOperationException {
    Object builder = SparkSession.class.getMethod("builder").invoke(null);
    return (SparkSession) builder.getClass().getMethod("getOrCreate").invoke(builder);
  }

  /** Prints one line for each row, with tabs between the values, one partition at a time. */
  private static void print(Dataset<Row> result) {
    int width = result.columns().length;
    if (width == 0) {
      return;
    }
    // By position, because a result's own names may repeat or need quoting.
    String[] names = new String[width];
    String[] asText = new String[width];
    for (int column = 0; column < width; column++) {
      names[column] = "c" + column;
      asText[column] = "coalesce(cast(c" + column + " as string), 'NULL')";
    }
    for (Iterator<Row> rows = result.toDF(names).selectExpr(asText).toLocalIterator();
        rows.hasNext(); ) {
      byte[] line = (rows.next().mkString("\t") + "\n").getBytes(StandardCharsets.UTF_8);
      System.out.write(line, 0, line.length);
    }
    System.out.flush();
  }

  private static String opening(String statement) {
    String line = statement.replaceAll("\\s+", " ");
    return line.length() <= QUOTED_CHARACTERS ? line : line.substring(0, QUOTED_CHARACTERS) + "…";
  }

  private static String reason(Exception cause) {
    return cause.getMessage() == null ? cause.toString() : cause.getMessage().trim();
  }
}
